# The same kernel, which setup.py compiles with the flags for AVX-512.

include "cascade/cascade.pyx"
