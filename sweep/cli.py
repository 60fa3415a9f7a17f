"""The `sweep` command. It imports nothing heavy until a verb needs it."""

import os
import sys
import warnings
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from importlib import import_module

from kernels import __version__
from kernels.errors import InputError, printable
from sweep.commands.process import importing, tune_process
from sweep.errors import RunError
from sweep.execution.interruption import FAREWELL, INTERRUPTED, end_on_signals, raising_on_signals
from sweep.plan.bundled import bundled_studies

DONE, UNFINISHED, BAD_INPUT, UNTRUSTED = 0, 1, 2, 3


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 100_000:
        raise ArgumentTypeError("must be a whole number from 1 up")
    return int(text)


def _add_study(verb: ArgumentParser, what: str) -> None:
    verb.epilog = f"bundled studies: {', '.join(bundled_studies())}"
    add = verb.add_argument
    add("study", metavar="STUDY", help=what)
    add("--out", metavar="DIR", help="results folder (default: results/<study>)")
    add("--workers", metavar="N", type=_count, help="threads; with --cluster, dask workers")


def _add_folder(verb: ArgumentParser) -> None:
    verb.add_argument("folder", metavar="DIR", help="a results folder")


def _add_display(verb: ArgumentParser) -> None:
    add = verb.add_argument
    add("--no-report", action="store_true", help="skip report.html, figures and tables")
    add("--quiet", action="store_true", help="print only warnings and errors")
    add("--verbose", action="store_true", help="print every table and warning, not one screen")


def _add_check(verb: ArgumentParser) -> None:
    _add_study(verb, "a study file, a bundled study's name, or a model file")


def _add_run(verb: ArgumentParser) -> None:
    _add_study(verb, "a TOML file, or a bundled study's name")
    add = verb.add_mutually_exclusive_group().add_argument
    add("--scheduler", metavar="ADDRESS", help="use this dask.distributed scheduler")
    add("--scheduler-file", metavar="FILE", help="use the scheduler that this file names")
    add("--cluster", choices=("slurm", "pbs", "sge", "lsf"), help="submit workers to this queue")
    verb.add_argument("--fresh", action="store_true", help="replace the results in the folder")
    _add_display(verb)


def _add_analyze(verb: ArgumentParser) -> None:
    _add_folder(verb)
    add = verb.add_argument
    add("--study", metavar="STUDY", help="take [analysis] from this study file")
    add("--methods", metavar="NAME", nargs="+", help="the methods to use")
    add("--estimator", metavar="NAME", help="of Sobol's indices: saltelli or surrogate")
    add("--where", metavar="CONDITION", help='the runs to use; "" for all')
    add("--max-failed", metavar="SHARE", type=float, help="the share of failed runs allowed")
    _add_display(verb)


def _add_model(verb: ArgumentParser) -> None:
    what = "a built-in model, a model file or a study"
    verb.add_argument("model", metavar="NAME_OR_FILE", help=what)
    add = verb.add_mutually_exclusive_group().add_argument
    add("--latex", action="store_true", help="write LaTeX for a manuscript")
    add("--source", action="store_true", help="print the generated kernel")


def _add_new(verb: ArgumentParser) -> None:
    add = verb.add_argument
    add("name", metavar="NAME", help="writes NAME.toml, and NAME_model.toml unless MODEL is a file")
    add("--from", dest="origin", metavar="MODEL", help="a built-in, TOML or SBML file")


_VERBS = {
    "run": (_add_run, "solve a study, or what is left of it, and analyse it"),
    "check": (_add_check, "validate a study or a model; estimate a study's time, memory and disk"),
    "analyze": (_add_analyze, "analyse stored runs again, without solving"),
    "report": (_add_folder, "make the report, figures and tables again"),
    "model": (_add_model, "show a model's equations, R0, indices, equilibria and thresholds"),
    "new": (_add_new, "write a model and a study to start from"),
}


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="sweep", description="Parameter sweeps and sensitivity analysis for ODE models."
    )
    parser.add_argument("--version", action="version", version=f"episweep {__version__}")
    verbs = parser.add_subparsers(dest="verb", required=True, metavar="VERB")
    for name, (add_arguments, purpose) in _VERBS.items():
        add_arguments(verbs.add_parser(name, help=purpose, description=purpose, allow_abbrev=False))
    return parser


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _prepare_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {printable(str(message))}\n"


def _execute(options: Namespace) -> int:
    """Gives the exit code."""
    try:
        with importing(options.own_process):
            command = import_module(f"sweep.commands.{options.verb}")
            from sweep.report.progress import show_compiling
        with show_compiling(shown=not getattr(options, "quiet", False)):
            trusted = command.execute(options)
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
        _say(FAREWELL)
        # Threads may be deep in a kernel. Nothing that they write is ever half there.
        os._exit(INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return UNFINISHED
    return DONE if trusted else UNTRUSTED


def main(arguments: Sequence[str] | None = None) -> int:
    """Without `arguments` it reads the command line, and takes the process to be its own."""
    options = _parser().parse_args(arguments)
    options.own_process = arguments is None
    _prepare_output()
    if not options.own_process:
        with raising_on_signals():
            return _execute(options)
    end_on_signals()
    tune_process()
    return _execute(options)
