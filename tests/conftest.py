import gc
import os

# Test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
# A full collection walks through numba and every kernel compiled so far.
gc.set_threshold(*gc.get_threshold()[:2], 1000)
