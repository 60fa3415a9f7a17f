"""`Model.prepare`: a function from an array to an array, for someone's own fitting loop."""

import pickle
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernels.errors import InputError, listed, suggest
from kernels.formats.equations import Equations
from kernels.formats.model_file import with_free_rules
from kernels.outputs.evaluator import Evaluation
from kernels.outputs.request import below_zero, read_request, read_settings
from kernels.outputs.shortcut import Shortcut
from kernels.solver import Solver
from kernels.symbolic.expr import walk
from kernels.symbolic.numeric import Floats
from kernels.symbolic.system import input_symbol
from kernels.text.pasted import meant

# The short cut is deaf to Ctrl-C, and saves nothing that counts in a call that takes longer.
_QUICK_SECONDS = 0.02


class Prepared:
    """Use `Model.prepare` to make one. Threads may share it, and it can be pickled.

    `names` says what each value of a set is, and `columns` what each value of a result is.
    `places` gives each output's index in a result, or its slice if it is a series.
    """

    def __init__(
        self,
        model: Equations,
        names: tuple[str, ...],
        texts: Mapping[str, str] | None,
        solver: Solver,
        threads: int,
    ) -> None:
        self._request = read_request(model, names, texts, solver, threads)
        self._arguments = model, names, texts and dict(texts), solver, threads
        self._is_quick = False
        self.names, self.warnings = names, tuple(self._request.outputs.warnings)
        self.places: dict[str, int | slice] = {}
        columns: list[str] = []
        for name, length in self._request.evaluator.lengths.items():
            first = len(columns)
            self.places[name] = slice(first, first + length) if length else first
            columns += [f"{name}[{i}]" for i in range(length)] or [name]
        self.columns = tuple(columns)

    def __repr__(self) -> str:
        return (
            f"<Prepared {self._request.model.name}: {listed(self.names)} -> {listed(self.places)}>"
        )

    def __call__(self, values: ArrayLike) -> Floats:
        """An array (column) for one set, or (set, column) for an array (set, name)."""
        sets = self._checked(values)
        if sets.ndim == 1:
            return self._one(sets)
        return self._one(sets[0])[None] if len(sets) == 1 else self._many(sets)

    def status(self, values: ArrayLike) -> str | list[str]:
        """For one set or for each: "ok", or why a value is NaN. The sets are solved again."""
        sets = self._checked(values)
        result = self._solve(np.atleast_2d(sets))
        texts = [result.statuses[code] for code in result.status]
        return texts if sets.ndim == 2 else texts[0]

    def _checked(self, values: ArrayLike) -> Floats:
        sets = values if type(values) is np.ndarray else self._as_array(values)
        if sets.dtype.kind not in "fiub":
            raise InputError(f"the values are {sets.dtype}, not real numbers", self._usage)
        if not 1 <= sets.ndim <= 2 or sets.shape[-1] != len(self.names):
            raise InputError(f"the values have the shape {sets.shape}", self._usage)
        return sets.astype(float, copy=False)

    def _as_array(self, values: Any) -> Any:
        if isinstance(values, Mapping):
            raise InputError(f"the values are a {type(values).__name__}", self._usage)
        # A frame or a series in another order would be misread in silence.
        labels = tuple(values.keys()) if hasattr(values, "keys") else self.names
        is_labelled = labels != self.names and any(isinstance(label, str) for label in labels)
        if is_labelled and tuple(meant(str(x), self.names) for x in labels) != self.names:
            raise InputError(f"the values are labelled {listed(map(str, labels))}", self._usage)
        if isinstance(values, np.ma.MaskedArray):
            return np.where(values.mask, np.nan, values.data)
        try:
            return np.asarray(values)
        except ValueError:
            raise InputError("the sets are not all of one length", self._usage) from None

    @property
    def _usage(self) -> str:
        size, names = len(self.names), listed(self.names)
        return f"pass an array of the shape ({size},) or (sets, {size}), in the order {names}"

    @cached_property
    def _shortcut(self) -> Shortcut | None:
        request, varied = self._request, [input_symbol(name) for name in self.names]
        if request.lacks_step:
            return None
        return Shortcut.of(request.evaluator, request.model.point, varied, request.solver)

    def _one(self, values: Floats) -> Floats:
        started = time.perf_counter()
        found = self._shortcut(values) if self._is_quick and self._shortcut else None
        if found is None:
            found = self._many(values[None], stacklevel=4)[0]
        self._is_quick = time.perf_counter() - started < _QUICK_SECONDS
        return found

    def _solve(self, sets: Floats) -> Evaluation:
        return self._request.solve(dict(zip(self.names, sets.T, strict=True)), len(sets))[0]

    def _many(self, sets: Floats, stacklevel: int = 3) -> Floats:
        result, found = self._solve(sets), np.empty((len(sets), len(self.columns)))
        for name, place in self.places.items():
            found[:, place] = result.values[name]
        for doubt in below_zero(result):
            warnings.warn(doubt, RuntimeWarning, stacklevel=stacklevel)
        return found

    @cached_property
    def _pickled(self) -> bytes:
        model, *rest = self._arguments
        # Copies hold nothing of what has been derived from them.
        model = replace(model, epidemic=model.epidemic and replace(model.epidemic))
        # Leaves first, or a long sum would exceed the depth to which pickle can recurse.
        nodes = walk([*self._arguments[0].system.expressions, *model.definitions.values()])
        return pickle.dumps((nodes, model, *rest))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._pickled,)


@lru_cache(maxsize=16)
def _unpickled(data: bytes) -> Prepared:
    """Kept, since a process pool sends the function again with every task."""
    _, *arguments = pickle.loads(data)
    return Prepared(*arguments)


def _read_names(names: Iterable[str]) -> tuple[str, ...]:
    is_ordered = isinstance(names, Iterable) and not isinstance(names, str | set | frozenset)
    found = tuple(names) if is_ordered else ()
    if not found or not all(isinstance(name, str) for name in found):
        problem = "names must list the parameters or states that vary, in order"
        raise InputError(problem, 'pass a list such as ["beta", "gamma"]')
    for name, times in Counter(found).items():
        if times > 1:
            raise InputError(f"'{name}' is named {times} times", "name it once")
    return found


def prepare(
    model: Equations,
    names: Iterable[str],
    texts: Mapping[str, str] | None,
    threads: int,
    settings: Mapping[str, Any],
) -> Prepared:
    solver, threads = read_settings("prepare", settings, threads)
    names = _read_names(names)
    model = with_free_rules(model, names)
    names = tuple(model.own_names(names))
    for name in names:
        if name not in model.parameters and name not in model.states:
            problem = f"'{name}' is not a parameter or a state of {model.name}"
            raise InputError(problem, suggest(name, model.values))
    prepared = Prepared(model, names, texts, solver, threads)
    for doubt in prepared.warnings:
        warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    return prepared
