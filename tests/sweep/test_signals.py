"""Real processes, interrupted in work that would take minutes."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from importlib.util import find_spec

import psutil
import pytest

from sweep.cli import main
from tests.helpers import command, ishigami, run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs process groups and fork")

# The promise is two seconds. This allows for a loaded machine, and the work takes far longer.
PATIENCE = 15
STUDY = """\
[model]
states = { x = 1 }
parameters = { k = 1 }
equations = { x = "-k*sin(sin(sin(sin(sin(sin(sin(sin(sin(sin(x))))))))))" }
[vary]
k = { uniform = [0, 1] }
[design]
method = "lhs"
n = 64
[solver]
t_end = 1
dt = 1e-8
[outputs]
y = "final(x)"
"""
QUEUE = """\
jobqueue:
  slurm:
    cores: 1
    memory: 1GB
    scheduler-options: { host: 127.0.0.1, dashboard: false, dashboard_address: "127.0.0.1:0" }
"""
# Tells of each call that takes the long kernel.
TELLING = """
import sys
from kernels.compile import kernel
def load(source, load=kernel.load_kernel):
    function = load(source)
    if "fixed_step" in source:
        print("solving", file=sys.stderr, flush=True)
    return function
kernel.load_kernel = load
"""
COMMAND = TELLING + "from sweep.cli import main; sys.exit(main())"
LIBRARY = f"""{TELLING}
import signal
from sweep import Model, Study
signal.signal(signal.SIGINT, signal.default_int_handler)
study = Study.load("s.toml")
model, outputs, solver = Model.of(study.model), study.table["outputs"], study.table["solver"]
for call in (
    lambda: model.evaluate(None, outputs, **solver),
    lambda: study.run("out"),
):
    try:
        call()
    except KeyboardInterrupt:
        print("caught", file=sys.stderr, flush=True)
"""
# Each figure takes minutes, in a library that never returns to Python meanwhile.
STUCK_REPORT = """
import hashlib, sys
from sweep.cli import main
from sweep.commands import report
from sweep.report import figures
def draw(*_):
    print("drawing", file=sys.stderr, flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**30)
processes = int(sys.argv.pop())
figures._draw, report.allowed_cpus = draw, lambda: processes
sys.exit(main())
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY)
    processes = []

    def launch(line, **environment):
        options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
        processes.append(
            subprocess.Popen(line, cwd=tmp_path, env=os.environ | environment, **options)
        )
        return processes[-1]

    yield launch
    for process in processes:
        with process, contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def script(text, *arguments):
    return [sys.executable, "-c", text, *arguments]


def hear(process, word):
    assert any(word in line for line in process.stderr)


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def check_ends(process, sign, children, send=os.kill):
    helpers = psutil.Process(process.pid).children(recursive=True)
    assert len(helpers) == children
    deadline = time.monotonic() + PATIENCE
    send(process.pid, sign)
    assert process.wait(PATIENCE) == 130
    while any(map(is_alive, helpers)):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    printed = process.stderr.read()
    assert "interrupted" in printed
    assert "Traceback" not in printed


def test_a_run_ends_inside_a_kernel_and_frees_its_folder(start, tmp_path):
    process = start(script(COMMAND, "run", "s.toml", "--out", "out"))
    hear(process, "solving")
    check_ends(process, signal.SIGTERM, children=1)
    (tmp_path / "s.toml").write_text(STUDY.replace("1e-8", "0.01"))
    arguments = "run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "out")
    assert main([*arguments, "--fresh", "--no-report", "--quiet"]) == 0


def test_ctrl_c_ends_a_compilation(start, tmp_path):
    process = start(command("check", "s.toml"), EPISWEEP_CACHE=str(tmp_path / "cache"))
    hear(process, "compiling")
    check_ends(process, signal.SIGINT, children=0, send=os.killpg)


@pytest.mark.parametrize(("processes", "children"), [("1", 0), ("2", 3)])
def test_a_report_ends_with_those_that_draw_it(processes, children, start, tmp_path):
    run(ishigami({"method": "lhs", "n": 64}), tmp_path / "out")
    process = start(script(STUCK_REPORT, "report", "out", processes))
    hear(process, "drawing")
    check_ends(process, signal.SIGTERM, children)


@pytest.mark.skipif(not find_spec("dask_jobqueue"), reason="needs the cluster extra")
def test_jobs_in_a_queue_are_cancelled(start, tmp_path):
    for name, line in {"sbatch": "echo Submitted batch job 7", "scancel": "echo $1 > gone"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o700)
    (tmp_path / "dask.yaml").write_text(QUEUE)
    environment = {"PATH": str(tmp_path), "DASK_CONFIG": str(tmp_path / "dask.yaml")}
    process = start(command("run", "s.toml", "--cluster", "slurm", "--no-report"), **environment)
    hear(process, "waiting")
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert "Traceback" not in process.stderr.read()
    assert (tmp_path / "gone").read_text() == "7\n"
    assert not list(tmp_path.rglob(".*keys*"))


def test_an_interrupt_reaches_the_caller_in_python(start):
    process = start(script(LIBRARY))
    for _ in range(2):
        hear(process, "solving")
        sent = time.monotonic()
        process.send_signal(signal.SIGINT)
        hear(process, "caught")
        assert time.monotonic() - sent < PATIENCE
