"""Values that exist only when a kernel runs. Each operator on them emits one instruction.

`Lanes` holds one float64 for each parameter set, as an LLVM vector, so code written with it is
vectorised by construction. A vector wider than a register is split into independent chains of
instructions, which hides their latency.
"""

from functools import lru_cache

from llvmlite import ir

from kernels.simd.emitter import BIT, DOUBLE, INT32, INT64, builder, current

# Fusing a*b + c is the only licence taken: full fastmath would delete the checks for NaN.
_CONTRACT = ("contract",)
_NO_OVERFLOW = ("nsw",)


class Value:
    __slots__ = ("ir",)

    def __init__(self, value: ir.Value) -> None:
        self.ir = value

    def __bool__(self) -> bool:
        raise TypeError("this is not known until the kernel runs; use when() or select()")


class Mask(Value):
    """Yes or no for each lane."""

    @staticmethod
    def llvm_type() -> ir.Type:
        return ir.VectorType(BIT, current().width)

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(builder().and_(self.ir, other.ir))

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(builder().or_(self.ir, other.ir))

    def __invert__(self) -> "Mask":
        return Mask(builder().xor(self.ir, all_lanes(True).ir))


class Flag(Value):
    """One yes or no, on which the kernel can branch."""

    def __or__(self, other: "Flag") -> "Flag":
        return Flag(builder().or_(self.ir, other.ir))

    def __invert__(self) -> "Flag":
        return Flag(builder().not_(self.ir))


class Integer(Value):
    """One whole number: a count, an index or a lane."""

    def __add__(self, other: "Index") -> "Integer":
        return Integer(builder().add(self.ir, integer(other).ir, flags=_NO_OVERFLOW))

    def __sub__(self, other: "Index") -> "Integer":
        return Integer(builder().sub(self.ir, integer(other).ir, flags=_NO_OVERFLOW))

    def __mul__(self, other: "Index") -> "Integer":
        return Integer(builder().mul(self.ir, integer(other).ir, flags=_NO_OVERFLOW))

    def __mod__(self, other: "Index") -> "Integer":
        return Integer(builder().srem(self.ir, integer(other).ir))

    __radd__, __rmul__ = __add__, __mul__

    def _compare(self, sign: str, other: "Index") -> Flag:
        return Flag(builder().icmp_signed(sign, self.ir, integer(other).ir))

    def __lt__(self, other: "Index") -> Flag:
        return self._compare("<", other)

    def __le__(self, other: "Index") -> Flag:
        return self._compare("<=", other)

    def __gt__(self, other: "Index") -> Flag:
        return self._compare(">", other)

    def __eq__(self, other: "Index") -> Flag:  # type: ignore[override]
        return self._compare("==", other)


class Lanes(Value):
    @staticmethod
    def llvm_type() -> ir.Type:
        return current().vector

    def __add__(self, other: "Number") -> "Lanes":
        return Lanes(builder().fadd(self.ir, spread(other).ir, flags=_CONTRACT))

    def __sub__(self, other: "Number") -> "Lanes":
        return Lanes(builder().fsub(self.ir, spread(other).ir, flags=_CONTRACT))

    def __mul__(self, other: "Number") -> "Lanes":
        return Lanes(builder().fmul(self.ir, spread(other).ir, flags=_CONTRACT))

    def __truediv__(self, other: "Number") -> "Lanes":
        return Lanes(builder().fdiv(self.ir, spread(other).ir, flags=_CONTRACT))

    def __radd__(self, other: float) -> "Lanes":
        return spread(other) + self

    def __rsub__(self, other: float) -> "Lanes":
        return spread(other) - self

    def __rmul__(self, other: float) -> "Lanes":
        return spread(other) * self

    def __rtruediv__(self, other: float) -> "Lanes":
        return spread(other) / self

    def __neg__(self) -> "Lanes":
        return Lanes(builder().fneg(self.ir, flags=_CONTRACT))

    def __abs__(self) -> "Lanes":
        return by_llvm("fabs", self)

    def _compare(self, sign: str, other: "Number") -> Mask:
        return Mask(builder().fcmp_ordered(sign, self.ir, spread(other).ir))

    def __lt__(self, other: "Number") -> Mask:
        return self._compare("<", other)

    def __le__(self, other: "Number") -> Mask:
        return self._compare("<=", other)

    def __gt__(self, other: "Number") -> Mask:
        return self._compare(">", other)

    def __ge__(self, other: "Number") -> Mask:
        return self._compare(">=", other)

    def __eq__(self, other: "Number") -> Mask:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: "Number") -> Mask:  # type: ignore[override]
        return Mask(builder().fcmp_unordered("!=", self.ir, spread(other).ir))

    def whole(self) -> Integer:
        """The whole number that every lane holds."""
        return Integer(builder().fptosi(builder().extract_element(self.ir, INT32(0)), INT64))


Index = Integer | int
Number = Lanes | Integer | float


def integer(value: Index) -> Integer:
    return value if isinstance(value, Integer) else Integer(INT64(value))


@lru_cache(maxsize=4096)
def _constant(text: str, width: int) -> Lanes:
    """Keyed by its text, which tells -0.0 from 0.0 and finds NaN again."""
    return Lanes(ir.VectorType(DOUBLE, width)([DOUBLE(float(text))] * width))


def broadcast(scalar: ir.Value) -> Lanes:
    first = builder().insert_element(current().vector(ir.Undefined), scalar, INT32(0))
    zeros = ir.VectorType(INT32, current().width)(None)
    return Lanes(builder().shuffle_vector(first, first, zeros))


def spread(value: Number) -> Lanes:
    """The same number in every lane."""
    if isinstance(value, Lanes):
        return value
    if isinstance(value, Integer):
        return broadcast(builder().sitofp(value.ir, DOUBLE))
    return _constant(repr(float(value)), current().width)


def all_lanes(chosen: bool) -> Mask:
    return Mask(Mask.llvm_type()([BIT(chosen)] * current().width))


def by_llvm(name: str, *operands: Number) -> Lanes:
    emitter, vectors = current(), (spread(operand).ir for operand in operands)
    return Lanes(emitter.call_llvm(f"{name}.v{emitter.width}f64", emitter.vector, *vectors))
