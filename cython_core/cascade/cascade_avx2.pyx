# The same kernel, which setup.py compiles with the flags for AVX2.

include "cascade/cascade.pyx"


cdef extern from "common/wider_build.h":
    pass
