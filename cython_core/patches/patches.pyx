"""Counts what small sets of detectors do in many shots, and how likely a model makes that.

A *patch* is a few detectors that lie close together. In each shot it shows a *pattern*, with a bit
for each of them. Its patterns have exact probabilities, whatever the model does elsewhere.

An error's *strength* is -ln(1 - 2p). The mean of (-1) to the parity of some detectors is e to the
minus the summed strengths of the errors that flip that parity. One Walsh-Hadamard transform gives
those sums for all parities of a patch, and a second turns the means into probabilities.
"""


cpdef enum:
    PATCH_SIZE = 10  # with 12, real shots gave fits that were no better, in four times as long
    NUM_PATTERNS = 1 << PATCH_SIZE
    NO_DETECTOR = -1

include "patches/covering.pxi"
include "patches/counting.pxi"
include "patches/likelihood.pxi"
