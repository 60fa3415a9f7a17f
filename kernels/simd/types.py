"""numba types for explicit SIMD, and their operators.

One value of `LanesType` holds one float64 per parameter set, as an LLVM vector. Code written with
it is vectorised by construction, with no reliance on LLVM's loop vectoriser. A vector wider than a
register is split into independent chains of instructions, which hides their latency.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

DOUBLE = ir.DoubleType()
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)
# Fusing a*b + c is the only licence taken: full fastmath would delete the checks for NaN.
CONTRACT = ("contract",)


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")


class MaskType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Mask{width}")


class BlockType(types.Type):
    """A vector or matrix of lanes on the stack, with a shape known at compile time."""

    def __init__(self, width: int, shape: tuple[int, ...]) -> None:
        self.width = width
        self.shape = shape
        super().__init__(f"Block{width}{list(shape)}")

    @property
    def item(self) -> Any:
        return BlockType(self.width, self.shape[1:]) if self.shape[1:] else LanesType(self.width)


def vector(width: int, element: Any = DOUBLE) -> Any:
    return ir.VectorType(element, width)


def _register(numba_type: type, llvm_type: Callable[[int], Any]) -> None:
    class Model(models.PrimitiveModel):
        def __init__(self, manager: Any, front: Any) -> None:
            super().__init__(manager, front, llvm_type(front.width))

    register_model(numba_type)(Model)


_register(LanesType, vector)
_register(MaskType, lambda width: vector(width, ir.IntType(1)))
_register(BlockType, lambda width: vector(width).as_pointer())


def width_of(*operands: Any) -> int:
    """The width that these operands share, or 0 unless they are lanes and plain numbers."""
    if not all(isinstance(x, LanesType | types.Float | types.Integer) for x in operands):
        return 0
    return max((x.width for x in operands if isinstance(x, LanesType)), default=0)


def as_vector(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if isinstance(kind, LanesType):
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(vector(width)(ir.Undefined), scalar, INT32(0))
    return builder.shuffle_vector(first, first, vector(width, INT32)(None))


def as_vectors(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    width = width_of(*kinds)
    return [as_vector(context, builder, v, k, width) for v, k in zip(values, kinds, strict=True)]


def call_llvm(builder: Any, name: str, *operands: Any) -> Any:
    kind = operands[0].type
    function = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(kind, [kind] * len(operands)),
        f"llvm.{name}.v{kind.count}f64",
    )
    return builder.call(function, operands)


def _define(
    operation: Any, result: Callable[..., Any], forms: list[tuple[Any, ...]], lower: Any
) -> None:
    class Template(AbstractTemplate):
        def generic(self, operands: Any, keywords: Any) -> Any:
            kind = result(*operands)
            return signature(kind, *map(types.unliteral, operands)) if kind else None

    infer_global(operation)(Template)
    for form in forms:
        lower_builtin(operation, *form)(lower)


def _numeric(operation: Any, result: type, emit: Callable[..., Any]) -> None:
    _define(
        operation,
        lambda *operands: width_of(*operands) and result(width_of(*operands)),
        [
            (LanesType,),
            (LanesType, LanesType),
            (LanesType, types.Number),
            (types.Number, LanesType),
        ],
        lambda context, builder, sig, args: emit(
            builder, *as_vectors(context, builder, args, sig.args)
        ),
    )


def _logical(operation: Any, instruction: str) -> None:
    _define(
        operation,
        lambda *operands: all(isinstance(x, MaskType) for x in operands) and operands[0],
        [(MaskType,), (MaskType, MaskType)],
        lambda context, builder, sig, args: getattr(builder, instruction)(*args),
    )


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, *operands: getattr(builder, instruction)(*operands, flags=CONTRACT)


def _comparison(sign: str) -> Callable[..., Any]:
    compare = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, left, right: compare(builder, sign, left, right)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _numeric(getattr(operator, _name), LanesType, _arithmetic(_instruction))
    _numeric(getattr(operator, "i" + _name), LanesType, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _numeric(getattr(operator, _name), MaskType, _comparison(_sign))
_numeric(operator.neg, LanesType, _arithmetic("fneg"))
_numeric(abs, LanesType, lambda builder, x: call_llvm(builder, "fabs", x))
_logical(operator.and_, "and_")
_logical(operator.or_, "or_")
_logical(operator.invert, "not_")


def _address(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    block, index = sig.args[:2]
    stride = block.shape[1] if block.shape[1:] else 1
    offset = builder.mul(context.cast(builder, args[1], index, types.int64), INT64(stride))
    return builder.gep(args[0], [offset], inbounds=True)


def _get(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address = _address(context, builder, sig, args)
    return address if isinstance(sig.return_type, BlockType) else builder.load(address, align=8)


def _set(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    value = as_vector(context, builder, args[2], sig.args[2], sig.args[0].width)
    builder.store(value, _address(context, builder, sig, args), align=8)
    return context.get_dummy_value()


_define(
    operator.getitem,
    lambda block, index: isinstance(block, BlockType) and block.item,
    [(BlockType, types.Integer)],
    _get,
)
_define(
    operator.setitem,
    lambda block, index, value: isinstance(block, BlockType) and types.none,
    [(BlockType, types.Integer, LanesType), (BlockType, types.Integer, types.Number)],
    _set,
)
_define(
    len,
    lambda block: isinstance(block, BlockType) and types.int64,
    [(BlockType,)],
    lambda context, builder, sig, args: INT64(sig.args[0].shape[0]),
)
