"""What the numba kernels share: compilation, random numbers and the instance as arrays."""
