"""Belief propagation ranks the columns, elimination finds rivals, and doubt buys more of both.

A shot goes through these steps, and no step's cost is more than polynomial in the code's width.

1. A few passes of belief propagation say which columns are likely (`beliefs.pxi`).
2. The likeliest of them give a first correction (`first_correction.pxi`).
3. A *level* draws up a shortlist of columns and runs *trials* on it (`search.pxi`). A trial is one
   elimination, and finds lighter corrections and rivals in other classes. The *standings* keep the
   best of both (`standings.pxi`).
4. Wherever a rival is close, or may be hidden, the next level runs (`doubts.pxi`). The first levels
   *screen* the shot on one basis. The later, *joint* ones weigh it on the true model.
5. Where a shot is hard, trials start from perturbed beliefs (`copies.pxi`), and levels run until
   these agree on its class (`votes.pxi`).

Read `tables.pxi` and `cascader.pxi` first. A shot with a few scattered errors is settled by a bound
instead (`quiet_shots.pxi`). A model that is small enough is solved exactly by `half_tables.pxi`,
and a long one is taken a section at a time (`sections.pxi`).
"""

from cascade.scans cimport prepare_scans

include "cascade/tables.pxi"
include "cascade/beliefs.pxi"
include "cascade/shot_weights.pxi"
include "cascade/column_sets.pxi"
include "cascade/degeneracy.pxi"
include "cascade/standings.pxi"
include "cascade/elimination.pxi"
include "cascade/cycles.pxi"
include "cascade/cycle_pairs.pxi"
include "cascade/shortlist.pxi"
include "cascade/neighbourhood.pxi"
include "cascade/copies.pxi"
include "cascade/first_correction.pxi"
include "cascade/votes.pxi"
include "cascade/search.pxi"
include "cascade/polish.pxi"
include "cascade/pairing.pxi"
include "cascade/doubts.pxi"
include "cascade/rival_odds.pxi"
include "cascade/cascader.pxi"
include "cascade/landmarks.pxi"
include "cascade/quiet_shots.pxi"
include "cascade/batches.pxi"
include "cascade/sections.pxi"
include "cascade/probe.pxi"
include "cascade/half_tables.pxi"


cdef extern from "common/instruction_sets.h":
    bint sinterkit_has_avx2()
    bint sinterkit_has_avx512()


def runnable_builds():
    """The names of the builds of this kernel that the CPU could run, the fastest first."""
    wider = {"cascade_avx512": sinterkit_has_avx512(), "cascade_avx2": sinterkit_has_avx2()}
    return [name for name, is_runnable in wider.items() if is_runnable] + ["cascade"]


prepare_scans()
