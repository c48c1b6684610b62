"""The compiled kernels, built from `cython_core/`. Private."""
