"""The `sweep` command. It imports nothing heavy until a verb needs it."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from kernels.errors import InputError, printable
from sweep import __version__
from sweep.errors import RunError

DONE, UNFINISHED, BAD_INPUT, UNTRUSTED, INTERRUPTED = 0, 1, 2, 3, 130


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 100_000:
        raise argparse.ArgumentTypeError("must be a whole number from 1 up")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sweep", description="Parameter sweeps and sensitivity analysis for ODE models."
    )
    parser.add_argument("--version", action="version", version=f"episweep {__version__}")
    verbs = parser.add_subparsers(dest="verb", required=True, metavar="VERB")

    def verb(name: str, purpose: str) -> argparse.ArgumentParser:
        return verbs.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    run = verb("run", "solve a study, or what is left of it, and analyse it")
    check = verb("check", "validate a study, and estimate its time, memory and disk")
    for command in (run, check):
        command.add_argument(
            "study", metavar="STUDY", help="a TOML file, or a bundled study's name"
        )
        command.add_argument(
            "--out", metavar="DIR", help="results folder (default: results/<study>)"
        )
        command.add_argument(
            "--workers", metavar="N", type=_count, help="threads; with --cluster, dask workers"
        )
    where = run.add_mutually_exclusive_group()
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this dask.distributed scheduler")
    where.add_argument(
        "--scheduler-file", metavar="FILE", help="use the scheduler that this file names"
    )
    where.add_argument(
        "--cluster", choices=("slurm", "pbs", "sge", "lsf"), help="submit workers to this queue"
    )
    run.add_argument("--fresh", action="store_true", help="replace the results in the folder")

    analyze = verb("analyze", "analyse stored runs again, without solving")
    analyze.add_argument("folder", metavar="DIR", help="a results folder")
    analyze.add_argument("--study", metavar="STUDY", help="take [analysis] from this study file")
    analyze.add_argument("--methods", metavar="NAME", nargs="+", help="the methods to use")
    analyze.add_argument("--where", metavar="CONDITION", help='the runs to use; "" for all')
    analyze.add_argument(
        "--max-failed", metavar="SHARE", type=float, help="the share of failed runs allowed"
    )
    for command in (run, analyze):
        command.add_argument(
            "--no-report", action="store_true", help="skip report.html, figures and tables"
        )
        command.add_argument("--quiet", action="store_true", help="print only warnings and errors")

    report = verb("report", "make the report, figures and tables again")
    report.add_argument("folder", metavar="DIR", help="a results folder")

    model = verb("model", "show a model's equations, R0, indices, equilibria and thresholds")
    model.add_argument("model", metavar="NAME_OR_FILE", help="a built-in model or a model file")
    form = model.add_mutually_exclusive_group()
    form.add_argument("--latex", action="store_true", help="write LaTeX for a manuscript")
    form.add_argument("--source", action="store_true", help="print the generated kernel")

    new = verb("new", "write a model and a study to start from")
    new.add_argument("name", metavar="NAME", help="writes NAME.toml and NAME_model.toml")
    new.add_argument("--from", dest="origin", metavar="MODEL", help="a built-in, TOML or SBML file")
    return parser


def _interrupt(*_: Any) -> None:
    raise KeyboardInterrupt


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    # A batch queue ends a job with SIGTERM, and a shell starts a background job deaf to SIGINT.
    usual = {
        number: signal.signal(number, _interrupt) for number in (signal.SIGINT, signal.SIGTERM)
    }
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {printable(str(message))}\n"
    try:
        trusted = import_module(f"sweep.commands.{options.verb}").execute(options)
        sys.stdout.flush()
    except InputError as error:
        _say(f"error: {error}")
        return BAD_INPUT
    except RunError as error:
        _say(f"error: {printable(str(error))}")
        if options.verb == "run":
            _say("What was finished is kept; the same command goes on from there.")
        return UNFINISHED
    except KeyboardInterrupt:
        _say("interrupted; the same command goes on from here")
        # Threads may be deep in a kernel. Nothing that they write is ever half there.
        os._exit(INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return UNFINISHED
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
    return DONE if trusted else UNTRUSTED
