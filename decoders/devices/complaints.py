"""What can be wrong with the shots of a fit, each as a sentence that names the cause."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats, Integers
from .agreement import Correlations, Rates, beyond_chance, sigmas_of
from .rounds import Rounds
from .signatures import Signatures
from .tally import Tally

_NAMED = 5
_ENOUGH_EVENTS = 100  # at a site. Its dozen likeliest errors have then happened a few times each
_ROUGHNESS = 3  # a starting model may overrate a quiet detector so much, beside the others
_LOST_SHARE = 1 / 4  # of the correlations that the model predicts. Equal priors keep twice as much
_OTHER_CIRCUIT = (
    "Check that they come from this circuit, in this format and order of detectors, and are "
    "detection events and not measurements."
)


def broken_detectors(signatures: Signatures, tally: Tally) -> dict[str, Bools]:
    """Those that no strengths can explain, by what is wrong with them."""
    firings, shots, rates = tally.firings, tally.shots, signatures.firing_rates()
    bar, has_errors = beyond_chance(len(rates)), rates > 0
    # A median, so that neither the broken ones nor the model's overall scale decides.
    ratios = (firings / np.maximum(shots * rates, 1e-300))[has_errors]
    scale = min(float(np.median(ratios)), 1) if firings[has_errors].any() else 1
    is_silent = sigmas_of(firings, scale * rates / _ROUGHNESS, shots) < -bar
    is_stuck = sigmas_of(firings, np.full(len(rates), 0.5), shots) > bar
    return {
        "never fired, and may be dead": (firings == 0) & is_silent,
        "fired in most shots, and may be stuck or inverted, or lack sweep bits": is_stuck,
        "fired, though no error of the model can fire them": ~has_errors
        & ~is_stuck
        & (firings > 0),
    }


def about_broken(broken: dict[str, Bools]) -> Iterator[str]:
    for fault, is_broken in broken.items():
        if len(detectors := np.flatnonzero(is_broken)):
            names = _some([f"D{detector}" for detector in detectors[:_NAMED]], len(detectors))
            yield (
                f"These detectors {fault}: {names}. The fit ignores them. Mend the shots, or take "
                "them out of the model, before you decode."
            )


def about_too_few(rounds: Rounds, tally: Tally, predicted: Floats) -> Iterator[str]:
    sites = np.unique(rounds.sites, return_inverse=True)[1]
    events = np.bincount(sites, tally.firings)[np.bincount(sites, predicted) > 0]
    if len(events) and (typical := float(np.median(events))) < _ENOUGH_EVENTS:
        yield (
            f"There are too few shots to fit much: in {tally.shots:,}, a typical detector fired "
            f"{typical:.0f} times over all its rounds. The fit stays near the starting model. Give "
            f"it enough shots for at least {_ENOUGH_EVENTS} such events."
        )


def about_misfit(
    before: Correlations, after: Correlations, rates: Rates, tally: Tally, is_used: Bools
) -> Iterator[str]:
    """`before` is of the starting model, and the rest of the fitted one."""
    bar = beyond_chance(tally.pairs.size)
    counts = is_used[after.pairs].all(axis=1)
    is_stray = counts & (after.predicted == 0)
    squares = after.measured**2 * counts
    if is_stray.any():
        strays = np.flatnonzero(is_stray)[np.argsort(-after.measured[is_stray], kind="stable")]
        if squares[is_stray].sum() > squares.sum() / 2:
            cause = (
                f"They are most of what the shots show, as for another circuit. {_OTHER_CIRCUIT}"
            )
        else:
            cause = "Leakage and crosstalk do this. The fit adds no errors for them."
        yield f"No error explains the correlations of {_pairs(after, strays)}. {cause}"
    if _are_lost(before, is_used, bar):
        yield (
            "Detectors that share an error hardly fire together, so these may be the shots of "
            f"another circuit. {_OTHER_CIRCUIT}"
        )
    if len(off := rates.without(~is_used).furthest_off()):
        yield (
            f"Even the fitted model does not fit: {rates.described(off)}. It may "
            "lack errors that the device has, or belong to another circuit."
        )


def _are_lost(pairs: Correlations, is_used: Bools, bar: float) -> bool:
    """Correlations, unlike rates, hardly depend on how strong the noise is."""
    counts = is_used[pairs.pairs].all(axis=1) & (pairs.predicted > 0)
    predicted, measured = pairs.predicted[counts], pairs.measured[counts]
    is_clear = pairs.sigmas[counts] @ predicted < -bar * np.linalg.norm(predicted)
    return bool(is_clear and measured @ predicted < _LOST_SHARE * (predicted @ predicted))


def _pairs(correlations: Correlations, places: Integers) -> str:
    names = [
        "D{} and D{} ({:.2g})".format(*correlations.pairs[place], correlations.measured[place])
        for place in places[:_NAMED].tolist()
    ]
    return _some(names, len(places))


def _some(names: list[str], total: int) -> str:
    return ", ".join(names) + (f", and {total - len(names):,} more" if total > len(names) else "")
