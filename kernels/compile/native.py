"""The edge to numba: a driver and its generated module, as one call that numba can compile.

numba's front end takes about a millisecond for each operator that it has to type. Here it types a
single intrinsic, and the instructions are emitted straight into the function that it compiles.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from types import ModuleType
from typing import Any, cast

import numba
from numba.core import event, types
from numba.extending import intrinsic

from kernels.simd.blocks import Address
from kernels.simd.emitter import Emitter, align_stack, emitting
from kernels.simd.tables import Call, Table
from kernels.simd.values import Integer


def native(driver: Callable[[Any, Call], None], code: ModuleType) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def array(place: int) -> Any:
            return context.make_array(signature.args[place])(context, builder, values[place])

        def table(place: int) -> Table:
            rows, columns = (builder.extract_value(array(place).shape, axis) for axis in (0, 1))
            return Table(Address(array(place).data), Integer(rows), Integer(columns))

        align_stack(builder.function)
        # Inside numba's wrapper it would lose that alignment.
        builder.function.attributes.add("noinline")
        with emitting(Emitter(builder, code.LANES)):
            driver(code, Call(table(0), table(1), Integer(values[2]), Address(array(3).data)))
        return context.get_dummy_value()

    def run(typing: Any, table: Any, out: Any, count: Any, settings: Any) -> Any:
        return types.none(table, out, count, settings), lower

    return intrinsic(run)


def on_compile(tell: Callable[[], None]) -> AbstractContextManager[None]:
    """Meanwhile it is called for each function that numba does not find in its cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            tell()

        def on_end(self, _: object) -> None:
            pass

    return cast(AbstractContextManager[None], event.install_listener("numba:compile", Listener()))


def jit(function: Callable[..., None], cached: bool) -> Callable[..., None]:
    """If `cached`, the machine code is kept beside the function's source file."""
    kernel = numba.njit(nogil=True, no_cfunc_wrapper=True, _nrt=False)(function)
    if cached:
        # NUMBA_CACHE_DIR would send it to a folder that has not been checked.
        elsewhere, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ""
        try:
            kernel.enable_caching()
        finally:
            numba.config.CACHE_DIR = elsewhere
    table = types.float64[:, ::1]
    kernel.compile((table, table, types.int64, types.float64[::1]))
    kernel.disable_compile()
    return cast(Callable[..., None], kernel)
