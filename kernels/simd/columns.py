"""Lists of numbers that all sets share, each known to a kernel by its address."""

from kernels.simd.blocks import Address
from kernels.simd.emitter import DOUBLE, INT32, INT64, builder, current
from kernels.simd.flow import Variable, as_long_as
from kernels.simd.lanes import floor, larger, select, smaller, some
from kernels.simd.routines import called
from kernels.simd.values import Lanes, broadcast, spread


def numbers_at(address: Lanes) -> Address:
    return Address(builder().inttoptr(address.whole().ir, DOUBLE.as_pointer()))


def _count(address: Lanes) -> Lanes:
    return broadcast(builder().load(numbers_at(address).ir))


@called
def entry(address: Lanes, index: Lanes) -> Lanes:
    """Any index is safe, NaN too: it is held within the list."""
    code, found = builder(), spread(0.0).ir
    first = numbers_at(address).ir
    places = smaller(larger(index + 1.0, 1.0), _count(address))
    for lane in map(INT32, range(current().width)):
        place = code.fptosi(code.extract_element(places.ir, lane), INT64)
        found = code.insert_element(found, code.load(code.gep(first, [place])), lane)
    return Lanes(found)


@called
def place(address: Lanes, x: Lanes) -> Lanes:
    """How many of an ascending list's numbers are at most x."""
    low, high = Variable(spread(0.0)), Variable(_count(address))
    for _ in as_long_as(lambda: some(low.value < high.value)):
        middle = floor(0.5 * (low.value + high.value))
        passed = (entry(address, middle) <= x) & (middle < high.value)
        low.value = select(passed, middle + 1.0, low.value)
        high.value = select(passed, high.value, middle)
    return low.value
