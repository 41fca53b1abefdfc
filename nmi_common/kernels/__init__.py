"""How the hot loops are compiled with numba, and called."""
