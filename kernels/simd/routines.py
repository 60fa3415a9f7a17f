"""Functions that are emitted once for a kernel, however often it calls them.

A plain Python function is emitted again at each call. A routine's arguments are values, floats, and
tuples or dataclasses of them; any other argument is fixed when it is emitted. Its annotation says
what it gives: nothing, `Lanes`, a `Mask` or a tuple of these.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import fields, is_dataclass, replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar, get_args

from llvmlite import ir

from kernels.simd.emitter import align_stack, builder, current, emitting
from kernels.simd.values import Value, spread

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _mapped(item: Any, change: Callable[[Any], Any]) -> Any:
    """A copy with each leaf changed."""
    if isinstance(item, tuple):
        members = [_mapped(member, change) for member in item]
        return tuple(members) if type(item) is tuple else type(item)(*members)
    if is_dataclass(item) and not isinstance(item, type):
        return type(item)(*(_mapped(getattr(item, field.name), change) for field in fields(item)))
    return change(spread(item) if isinstance(item, float) else item)


def _result_kinds(function: Callable[..., Any]) -> tuple[Any, ...]:
    annotation = function.__annotations__.get("return")
    return () if annotation is None else get_args(annotation) or (annotation,)


def _define(
    function: Callable[..., Any], arguments: tuple[Any, ...], passed: list[ir.Value]
) -> ir.Function:
    caller, module = current(), builder().module
    result = ir.LiteralStructType([kind.llvm_type() for kind in _result_kinds(function)])
    kind = ir.FunctionType(result, [value.type for value in passed])
    routine = ir.Function(module, kind, module.get_unique_name(function.__name__))
    routine.linkage = "internal"
    align_stack(routine)
    parameters: Iterator[ir.Value] = iter(routine.args)
    inside = _mapped(arguments, lambda x: type(x)(next(parameters)) if isinstance(x, Value) else x)
    code = ir.IRBuilder(routine.append_basic_block())
    with emitting(replace(caller, builder=code, exits=[])):
        found = function(*inside)
    packed = result(ir.Undefined)
    for place, value in enumerate([found] if isinstance(found, Value) else found or ()):
        packed = code.insert_value(packed, value.ir, place)
    code.ret(packed)
    return routine


def _routine(function: Callable[..., Any], inline: bool, copies: bool = True) -> Any:
    @wraps(function)
    def call(*arguments: Any) -> Any:
        leaves: list[Any] = []
        _mapped(arguments, leaves.append)
        passed = [x.ir for x in leaves if isinstance(x, Value)]
        key: Hashable = function, *(x.ir.type if isinstance(x, Value) else x for x in leaves)
        routines = current().routines
        if key not in routines:
            routines[key] = _define(function, arguments, passed)
            if inline:
                routines[key].attributes.add("alwaysinline")
            elif not (copies and current().copies):
                routines[key].attributes.add("noinline")
        packed = builder().call(routines[key], passed)
        kinds = _result_kinds(function)
        results = tuple(kind(builder().extract_value(packed, i)) for i, kind in enumerate(kinds))
        return results[0] if len(results) == 1 else results or None

    return call


def inlined(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Copied by LLVM into each caller, so that small blocks can live in registers."""
    return _routine(function, inline=True)  # type: ignore[no-any-return]


def called(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For code that is large or seldom run."""
    return _routine(function, inline=False)  # type: ignore[no-any-return]


def apart(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Never copied into a caller. Long straight code compiles much faster in such pieces."""
    return _routine(function, inline=False, copies=False)  # type: ignore[no-any-return]
