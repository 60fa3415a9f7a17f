"""The language in which kernels are written: Python that, when it runs, emits SIMD instructions."""
