"""The Numba decorators and cache, and the small vector maths that kernels use."""
