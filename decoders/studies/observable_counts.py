"""The `custom_counts` that give each observable's own failures, written and read back."""

import re
from collections import Counter
from collections.abc import Sequence

import sinter

from ..arrays import Bools

# Users' statistics hold these keys, so they must never change.
_SHOTS = re.compile(r"shots:L(\d{1,9})(?:-(\d{1,9}))?")
_ERRORS = "errors:L{}"
_SINTERS = re.compile(r"obs_mistake_mask=([E_]+)")
_MOST_OBSERVABLES = 1 << 16


def count_by_observable(mistakes: Bools, observables: Sequence[int], shots: int) -> Counter[str]:
    """Of that many kept shots, which are counted too: stored ones may lack these counts."""
    failures = mistakes.sum(axis=0).tolist()
    counts = Counter({_ERRORS.format(index): failures[index] for index in observables})
    present = set(observables)
    firsts = (index for index in observables if index - 1 not in present)
    lasts = (index for index in observables if index + 1 not in present)
    counts.update({f"shots:L{a}-{b}": shots for a, b in zip(firsts, lasts, strict=True)})
    return +counts  # without the zeros


def counts_by_observable(stats: sinter.TaskStats) -> dict[int, tuple[int, int]]:
    """The kept shots and the failures of each observable. Empty if they were not counted.

    It also reads the counts of sinter's `--count_observable_error_combos`, if they are complete.
    """
    counts, found = stats.custom_counts, {}
    combinations: Counter[str] = Counter()
    for key, count in counts.items():
        if (ours := _SHOTS.fullmatch(key)) and count > 0:
            for index in range(int(ours[1]), int(ours[2] or ours[1]) + 1)[:_MOST_OBSERVABLES]:
                found[index] = count, min(max(counts[_ERRORS.format(index)], 0), count)
        elif (theirs := _SINTERS.fullmatch(key)) and count > 0:
            combinations[theirs[1]] = count
    if found or not combinations or combinations.total() != stats.errors:
        return dict(sorted(found.items()))
    failures = Counter[int]()
    for marks, count in combinations.items():
        failures.update({index: count * (mark == "E") for index, mark in enumerate(marks)})
    return {index: (stats.shots - stats.discards, count) for index, count in failures.items()}
