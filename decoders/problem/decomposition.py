"""Mends the errors whose observables Stim's decomposition has changed.

Stim picks an error's `^` parts by their detectors alone. Where a Pauli of the same channel flips an
observable and no detector, as in state injection, the parts may not add up to the error. That
Pauli can have probability zero, so only a comparison with the whole model shows the fault.
"""

import math
import re
from typing import TypeAlias

import stim

from ..arrays import rows_of_each_column
from .decoding_problem import DecodingProblem
from .loops import shortened_alike

_Indices: TypeAlias = tuple[int, ...]
_ERROR_WITHOUT_OBSERVABLE = re.compile(r"^ *error[^L\n]*$", re.MULTILINE)
_RELATIVE_ROUNDING = 1e-9


def with_true_observables(
    decomposed: stim.DetectorErrorModel, whole: stim.DetectorErrorModel
) -> stim.DetectorErrorModel:
    """`decomposed` itself if it is right. Otherwise a model equal to `whole`, with Stim's parts."""
    # Detectors are never changed, so a fault shows among the few errors that flip an observable.
    given, true = _observable_errors(decomposed), _observable_errors(whole)
    if not _wrong_detectors(*shortened_alike(given, true)):
        return decomposed
    wrong = _wrong_detectors(given, true)
    return _mended(decomposed, whole, wrong) if wrong else decomposed


def _wrong_detectors(
    decomposed: stim.DetectorErrorModel, whole: stim.DetectorErrorModel
) -> set[_Indices]:
    given, true = _probabilities(decomposed), _probabilities(whole)
    return {
        symptoms[0]
        for symptoms in given.keys() | true.keys()
        if symptoms[1]
        and not math.isclose(
            given.get(symptoms, 0), true.get(symptoms, 0), rel_tol=_RELATIVE_ROUNDING
        )
    }


def _observable_errors(dem: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    return stim.DetectorErrorModel(_ERROR_WITHOUT_OBSERVABLE.sub("", str(dem.without_tags())))


def _probabilities(dem: stim.DetectorErrorModel) -> dict[tuple[_Indices, _Indices], float]:
    """Of the merged errors, by their detectors and observables."""
    problem = DecodingProblem.from_dem(dem)
    detectors, observables = map(
        rows_of_each_column, (problem.check_matrix, problem.observable_matrix)
    )
    symptoms = zip(detectors, observables, strict=True)
    return dict(zip(symptoms, problem.probabilities.tolist(), strict=True))


def _mended(
    decomposed: stim.DetectorErrorModel, whole: stim.DetectorErrorModel, wrong: set[_Indices]
) -> stim.DetectorErrorModel:
    """Replaces every error that fires one of those sets of detectors."""
    mended = stim.DetectorErrorModel()
    splits: dict[_Indices, dict[_Indices, list[list[stim.DemTarget]]]] = {}
    for instruction in decomposed.flattened():
        if instruction.type == "error":
            detectors, observables = _symptoms(instruction.targets_copy())
            if detectors in wrong:
                splits.setdefault(detectors, {})[observables] = instruction.target_groups()
                continue
        mended.append(instruction)

    # Of parallel edges PyMatching keeps the first one's observables, so the likeliest go first.
    by_likelihood = sorted(_probabilities(whole).items(), key=lambda item: -item[1])
    for (detectors, observables), probability in by_likelihood:
        if detectors in wrong:
            targets = _targets(detectors, observables, splits.get(detectors, {}))
            mended.append("error", probability, targets)
    if mended.num_observables < whole.num_observables:
        last = stim.target_logical_observable_id(whole.num_observables - 1)
        mended.append("logical_observable", [], [last])
    return mended


def _targets(
    detectors: _Indices, observables: _Indices, splits: dict[_Indices, list[list[stim.DemTarget]]]
) -> list[stim.DemTarget]:
    """Stim's parts if some have these observables. Otherwise an edge, or its parts made right."""
    if observables in splits:
        parts = splits[observables]
    elif len(detectors) <= 2:
        parts = [_spelled(detectors, observables)]
    else:
        its_observables, (first, *others) = next(iter(splits.items()))
        difference = _spelled((), tuple(set(observables) ^ set(its_observables)))
        parts = [_spelled(*_symptoms(first + difference)), *others]
    return [target for part in parts for target in (stim.target_separator(), *part)][1:]


def _symptoms(targets: list[stim.DemTarget]) -> tuple[_Indices, _Indices]:
    detectors: set[int] = set()
    observables: set[int] = set()
    for target in targets:
        if target.is_relative_detector_id():
            detectors ^= {target.val}
        elif target.is_logical_observable_id():
            observables ^= {target.val}
    return tuple(sorted(detectors)), tuple(sorted(observables))


def _spelled(detectors: _Indices, observables: _Indices) -> list[stim.DemTarget]:
    return [
        *map(stim.target_relative_detector_id, detectors),
        *map(stim.target_logical_observable_id, observables),
    ]
