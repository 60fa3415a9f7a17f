import os
import platform
import shutil
import subprocess
import sys

import pytest

from kernels.compile.folder import private_folder
from tests.helpers import ROOT, model

PROGRAM = """
import sys
from sweep import Model
from kernels.compile import cache
value = float(sys.argv[1])
model = Model.from_dict({"parameters": {"a": value, "b": 1}})
assert model.evaluate({"b": [value] * int(value)}, {"y": "a*b + 1"}).y[0] == value**2 + 1
print(sum(sum(kernel.stats.cache_misses.values()) for kernel in cache._loaded.values()))
"""
ASSEMBLY = """
import sys
import numba
from kernels.outputs.evaluator import Evaluator
from kernels.text.entry import Entry
from kernels.outputs.language import read_outputs
from kernels.solver import Solver
from sweep import Model
equations = {"x": "exp(-x) - x^a*cos(t)"}
model = Model.from_dict({"states": {"x": 1}, "parameters": {"a": 1}, "equations": equations})
outputs = read_outputs(Entry.of({"y": "final(x)"}, "outputs"), model, Solver(1))
source = max((k.source for k in Evaluator(outputs.columns).kernels(Solver(1, "rk4", 0.1))), key=len)
exec(source)
compiled = numba.njit("void(f8[:, ::1], f8[:, ::1], i8, f8[::1])", error_model="numpy")(kernel)
print(compiled.inspect_asm(compiled.signatures[0]))
"""


def start(program, argument, cwd=ROOT, **environment):
    usual = {key: value for key, value in os.environ.items() if key != "EPISWEEP_CACHE"}
    line = [sys.executable, "-c", program, str(argument)]
    return subprocess.Popen(
        line, env=usual | environment, stdout=subprocess.PIPE, text=True, cwd=cwd
    )


def finish(process):
    output = process.communicate(timeout=200)[0]
    assert process.returncode == 0
    return output


def test_racing_processes_fill_a_cache_that_other_values_reuse_and_damage_does_not_break(tmp_path):
    cache = {"EPISWEEP_CACHE": str(tmp_path)}
    assert sum(int(finish(p)) for p in [start(PROGRAM, 2, **cache) for _ in range(3)]) >= 1
    assert int(finish(start(PROGRAM, 50, **cache))) == 0
    (entry,) = tmp_path.rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:100])
    assert int(finish(start(PROGRAM, 3, **cache))) == 1


def test_any_change_to_the_package_or_its_version_makes_new_kernels(tmp_path):
    for package in ("kernels", "sweep"):
        shutil.copytree(ROOT / package, tmp_path / package)
    program = "from kernels.compile.cache import _toolchain; print(_toolchain())"
    changes = {
        "ode/drivers/layout.py": ("NOT_FINITE, OVERFLOWS", "OVERFLOWS, NOT_FINITE"),
        "ode/switches.py": ("256 *", "128 *"),
        "__init__.py": ('__version__ = "', '__version__ = "1'),
    }
    keys = [finish(start(program, ""))]
    assert finish(start(program, "", tmp_path)) == keys[0]
    for name, (old, new) in changes.items():
        file = tmp_path / "kernels" / name
        file.write_text(file.read_text().replace(old, new))
        keys.append(finish(start(program, "", tmp_path)))
    assert len(set(keys)) == 4


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize(
    ("exposed", "mode", "owner", "why"),
    [
        ("", 0o777, None, "chmod go-w"),
        ("", 0o775, None, "chmod go-w"),
        ("", 0o1777, None, "chmod go-w"),
        ("key", 0o777, None, "chmod go-w"),
        ("", 0o755, 12345, "another user"),
    ],
)
def test_a_cache_that_others_can_write_is_not_used(
    tmp_path, monkeypatch, exposed, mode, owner, why
):
    folder = tmp_path / "shared" / exposed
    folder.mkdir(parents=True)
    folder.chmod(mode)
    if owner and os.geteuid():
        pytest.skip("only root can give a folder away")
    os.chown(folder, owner or -1, -1)
    monkeypatch.setenv("EPISWEEP_CACHE", str(tmp_path / "shared"))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / "own")
    with pytest.warns(RuntimeWarning, match=why):
        assert private_folder("key") == tmp_path / "own" / "key"
    assert not list(folder.iterdir())


def test_kernels_stay_private_under_any_umask_and_numba_setting(tmp_path):
    places = {"EPISWEEP_CACHE": str(tmp_path / "own"), "NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    finish(start("import os; os.umask(0)" + PROGRAM, 2, **places))
    (entry,) = tmp_path.rglob("*.nbc")
    assert entry.is_relative_to(tmp_path / "own")
    assert os.name != "posix" or not (tmp_path / "own").stat().st_mode & 0o077


def test_a_home_that_cannot_be_written(tmp_path):
    # Below a plain file not even root can write.
    nowhere = str(tmp_path / "file")
    (tmp_path / "file").touch()
    finish(start(PROGRAM, 2, HOME=nowhere, XDG_CACHE_HOME=nowhere, TMPDIR=str(tmp_path)))
    assert list(tmp_path.glob("episweep-*/**/*.nbc"))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="compiles for an x86 processor")
def test_the_kernel_uses_512_bit_vectors_and_no_scalar_libm():
    target = {
        "NUMBA_CPU_NAME": "skylake-avx512",
        "NUMBA_CPU_FEATURES": "+avx512f,+avx512dq,+avx512vl,+avx2,+avx,+fma",
    }
    lines = finish(start(ASSEMBLY, "", **target)).splitlines()
    fused = [line for line in lines if "vfm" in line or "vfnm" in line]
    assert sum("zmm" in line for line in fused) > 0.95 * len(fused) > 100
    assert not [line for line in lines if line.rstrip(", %rax").endswith(("$exp", "$pow", "$log"))]


def test_names_that_the_generated_code_also_uses():
    names = ["c", "y", "u", "out", "LANES", "exp", "import", "v6", "p_c", "β", "beta", "β₁", "β1"]
    rate = " + ".join(f"{name}*k^{i % 2}*t^{i // 2}" for i, name in enumerate(names))
    odd = model(
        {"k": 1, "h": 0}, {name: i + 1 for i, name in enumerate(names)}, {"k": "0", "h": rate}
    )
    got = odd.evaluate(None, {"end": "final(h)"}, t_end=1, dt=0.005)
    assert got.end[0] == pytest.approx(
        sum((i + 1) / (i // 2 + 1) for i in range(len(names))), rel=1e-8
    )
