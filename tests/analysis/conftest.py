import os

# antropy and MNE would otherwise spend most of a minute compiling.
os.environ.setdefault("NUMBA_DISABLE_JIT", "1")
os.environ.setdefault("MNE_USE_NUMBA", "false")
