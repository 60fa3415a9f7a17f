"""A simulation of many cores, from measured task times and the scheduler's measured cost."""

import heapq
import subprocess
import sys
import tempfile
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import distributed
import numpy as np

from benchmarks.timing import command, show, timed
from sweep import Results, Study
from sweep.execution.cluster import BATCH, Cluster, room_for
from sweep.execution.job import Job
from sweep.execution.task import Chunk, Task, Tasks
from sweep.plan.cost import cuts_for
from sweep.storage.folder import Folder
from sweep.storage.provenance import new_manifest

CORES = (16, 100, 256, 4096)
# Of the tasks of one size, so many are timed. The rest take those times in turn.
_MOST_TIMED = 128
_IDLE = 500


@dataclass(frozen=True)
class Scheduler:
    """Its processor time for a task: to take it in, and to hand it out and hear of its end."""

    intake: float
    handling: float


class Idle(Chunk):
    def run(self, *_: object) -> None:
        pass


def measured_scheduler(folder: Path) -> Scheduler:
    """It has a process of its own. The tasks are a study's, but do nothing."""
    job, file = Job(Folder(folder), "0" * 32, None, "0" * 32), folder / "scheduler.json"
    tasks = [Idle(i, 1000, range(1000 * i, 1000 * (i + 1)), True, False) for i in range(_IDLE)]
    with ExitStack() as stack:

        def launch(*arguments: str) -> None:
            line = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", str(file)]
            line += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(line, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)

        def cost(work: Callable[[], None]) -> float:
            before = client.run_on_scheduler(time.process_time)
            work()
            return (client.run_on_scheduler(time.process_time) - before) / len(tasks)

        def hand_in() -> None:
            running = {}
            cluster._submit(job, deque(tasks), running)
            while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) < _IDLE:
                time.sleep(0.1)
            held.append(running)

        launch("scheduler", "--port", "0")
        client = stack.enter_context(distributed.Client(scheduler_file=str(file)))
        cluster, held, intakes = Cluster(client), [], []
        for _ in range(6):
            intakes.append(cost(hand_in))
            client.cancel(list(held.pop()))
            time.sleep(0.5)
        launch("worker", "--nthreads", "100", "--no-nanny")
        client.wait_for_workers(1)
        wholes = [cost(lambda: cluster.run(job, tasks, lambda _: None)) for _ in range(10)]
    intake = float(np.median(intakes[1:]))
    return Scheduler(intake, float(np.median(wholes[1:])) - intake)


def task_seconds(study: Study, path: Path) -> list[list[float]]:
    """Of each phase's tasks, in the order in which they are begun, on a worker that is warm."""
    folder, n = Folder(path), study.design.n
    folder.runs.mkdir(parents=True)
    folder.chunks.mkdir()
    manifest = new_manifest(study, study.solver.dt, cuts_for(study, study.solver))
    folder.write_manifest(manifest := replace(manifest, n=n, sets=study.design.size))
    job = Job(folder, manifest.fingerprint, manifest.dt, path.name)
    job.share(study)
    times: dict[tuple[type, int], list[float]] = defaultdict(list)

    def seconds(place: int, task: Task) -> float:
        known = times[type(task), task.work]
        if len(known) >= _MOST_TIMED:
            return known[place % _MOST_TIMED]
        for _ in range(1 if known else 2):
            spent = timed(lambda: task.run(job, lambda *_: None))[0]
        known.append(spent)
        return spent

    return [[seconds(*x) for x in enumerate(phase)] for phase in Tasks.of(study, manifest).phases]


def simulated(seconds: Sequence[float], cores: int, scheduler: Scheduler) -> float:
    """The scheduler does one thing at a time, and a core idles until it is given its next task."""
    waiting, ends, now, sent, queued = deque(seconds), [], 0.0, 0, 0
    while waiting or ends:
        in_flight = sent + queued + len(ends)
        sent += min(room_for(cores, in_flight), len(waiting) - sent - queued)
        if batch := min(sent, BATCH):
            now, sent, queued = now + batch * scheduler.intake, sent - batch, queued + batch
        else:
            now = max(now, heapq.heappop(ends)) + scheduler.handling / 2
        while queued and len(ends) < cores:
            now, queued = now + scheduler.handling / 2, queued - 1
            heapq.heappush(ends, now + waiting.popleft())
    return now


def serial_seconds(name: str, folder: Path) -> float:
    """What the command spends outside its tasks, with no report: it is run when all are done."""
    run = ("-m", "sweep.run", name, "--out", folder, "--quiet", "--no-report")
    command(*run)
    assert Results.open(folder).finished
    return min(command(*run)[0] for _ in range(2))


def main() -> None:
    main_study = Study.load("sobol_biswas")
    billion = main_study.table | {"design": {"method": "sobol", "n": -(-(10**9) // 12)}}
    studies = {
        "age_seir": Study.load("age_seir"),
        "sobol_biswas": main_study,
        "a billion sets": Study.from_dict(billion),
    }
    with tempfile.TemporaryDirectory() as name:
        scheduler = measured_scheduler(Path(name))
        costs = f"{scheduler.intake * 1e3:.2f} ms  {scheduler.handling * 1e3:.2f} ms"
        show("the scheduler's time for a task: intake, handling", costs)
        for number, (label, study) in enumerate(studies.items()):
            phases = task_seconds(study, Path(name, str(number)))
            tasks, total = sum(map(len, phases)), sum(map(sum, phases))
            show(
                f"{label}: tasks, their time, the longest",
                f"{tasks:,}  {total:.1f} s  {max(map(max, phases)):.2f} s",
            )
            for cores in CORES:
                speed_up = total / sum(simulated(x, cores, scheduler) for x in phases)
                show(f"  SIMULATED on {cores:,} cores", f"{speed_up:.1f}x  {speed_up / cores:.0%}")
            if label in ("age_seir", "sobol_biswas"):
                serial = serial_seconds(label, Path(name, label))
                show("  start and analysis, which no core shortens", f"{serial:.1f} s")
