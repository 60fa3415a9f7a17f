"""What a batch queue says of its jobs."""

import getpass
import re
import subprocess
from dataclasses import dataclass
from enum import Enum, auto

_SECONDS_TO_ANSWER = 30.0
# Slurm's reasons for waiting that only a change to the job or to the site would lift.
_FOR_EVER = re.compile(
    r"Partition(TimeLimit|Config)|BadConstraints|DependencyNeverSatisfied"
    r"|Invalid(Account|QOS)|(QOS|Assoc)Max\w+PerJob\w*"
)


class State(Enum):
    QUEUED = auto()
    RUNNING = auto()
    ENDED = auto()
    # Queued, but it will never start.
    STUCK = auto()


@dataclass(frozen=True)
class Listing:
    state: State
    reason: str = ""


@dataclass(frozen=True)
class _Queue:
    command: tuple[str, ...]
    # The state's column, and the patterns of its codes. Any other code is of a job that waits.
    column: int
    running: str
    ended: str
    stuck: str = ""


_QUEUES = {
    "slurm": _Queue(
        ("squeue", "-a", "-h", "-o", "%i %t %r", "-u"),
        1,
        "R|RUNNING",
        "CG|CD|CA|F|TO|NF|OOM|BF|DL|COMPLET.*|CANCELLED|FAILED|TIMEOUT",
    ),
    "pbs": _Queue(("qstat",), 4, "R", "[CEF]"),
    "sge": _Queue(("qstat", "-u"), 4, "R?[rt]", "d.*", "E.*"),
    "lsf": _Queue(("bjobs", "-a", "-u"), 2, "RUN", "DONE|EXIT"),
}


def _listing(queue: _Queue, words: list[str]) -> Listing:
    code, reason = words[queue.column], " ".join(words[2:]) if queue.column == 1 else ""
    if re.fullmatch(queue.running, code):
        return Listing(State.RUNNING)
    if re.fullmatch(queue.ended, code):
        return Listing(State.ENDED)
    if re.fullmatch(queue.stuck, code) or _FOR_EVER.fullmatch(reason):
        return Listing(State.STUCK, reason or code)
    return Listing(State.QUEUED, "" if reason == "None" else reason)


def read_listings(kind: str, text: str) -> dict[str, Listing]:
    """By job number, from what the queue's command printed."""
    queue, found = _QUEUES[kind], {}
    for words in map(str.split, text.splitlines()):
        if len(words) > queue.column and (number := re.match(r"\d+", words[0])):
            found[number[0]] = _listing(queue, words)
    return found


def listings(kind: str) -> dict[str, Listing] | None:
    """None if the queue does not answer."""
    command = _QUEUES[kind].command
    try:
        user = [getpass.getuser()] if command[-1] == "-u" else []
        answer = subprocess.run(
            [*command, *user],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS_TO_ANSWER,
            check=True,
        )
    except (OSError, KeyError, subprocess.SubprocessError):
        return None
    return read_listings(kind, answer.stdout)
