"""The processor that numba compiles for."""

from functools import cache

# Tables are padded to a multiple of this, so that no set ever takes a different code path.
WIDEST = 32


@cache
def processor() -> tuple[str, str]:
    """Its name and features, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES override."""
    from llvmlite import binding
    from numba.core import codegen, config

    name, features = getattr(config, "CPU_NAME", None), getattr(config, "CPU_FEATURES", None)
    if features is None:
        features = codegen.get_host_cpu_features()
    return name or binding.get_host_cpu_name(), features


def lanes_for(states: int, registers: int = 2) -> int:
    """How many sets to solve at once.

    A small system waits on latency, so it takes several registers per value. A large one has
    independent work enough, and would only spill. AVX has just sixteen, so there the kernel says
    how many `registers` suit it.
    """
    features = processor()[1].split(",")
    width = 8 if "+avx512f" in features else 4 if "+avx" in features else 2
    most = 1 if states > 24 else 2 if states > 6 else 4
    return width * (min(most, registers) if width == 4 else most)
