"""Fits the probabilities of a model's errors to shots."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import stim
import threadpoolctl

from ..arrays import Floats, Packed
from ..exceptions import SinterkitError
from ..interface.shots import check_packed, pack_checked, without_padding
from ..problem.error_model import model_of
from ..problem.limits import unrolled_size
from ..problem.reading import read_dem
from ..problem.rewriting import with_probabilities
from . import complaints
from .agreement import Correlations, Rates
from .posterior import fitted_factors
from .rounds import Rounds, repetition_of
from .signatures import Signatures
from .tally import Tally
from .transfer import Transfer

_MOST_INSTRUCTIONS = 3_000_000  # such a model takes about 4 GB


def fit_model(
    dem: stim.DetectorErrorModel | stim.Circuit,
    detection_events: npt.ArrayLike,
    *,
    apply_to: stim.DetectorErrorModel | stim.Circuit | None = None,
    bit_packed: bool = False,
) -> stim.DetectorErrorModel:
    """Fits the probabilities of a model's errors to a device's shots, without true observables.

    Rounds share their parameters as far as the shots show them to be alike, and what the shots do
    not tell stays as it was. Broken detectors, correlations that no error explains, too few shots
    and the shots of another circuit each bring a `RuntimeWarning`.

    Args:
        dem: The starting model, or a circuit to derive it from. Its probabilities may be rough.
        detection_events: An array of (shots, detectors), bool or 0/1.
        apply_to: The same experiment with another number of rounds. It is returned in place of
            `dem`, with the same probabilities in every round but those near its ends.
        bit_packed: Whether the events are `uint8`, eight detectors a byte, as Stim packs them.

    Returns:
        The errors of `dem.flattened()`, in that order and with their decomposition and tags, but
        with other probabilities. A long loop of `apply_to` stays a loop.

    Raises:
        SinterkitError: There are no shots, they have the wrong shape or values, the model is too
            large, or `apply_to` is another experiment.
        TypeError: An argument has the wrong type.

    Examples:
        >>> device = stim.DetectorErrorModel("error(0.1) D0 D1\\nerror(0.02) D1 L0")
        >>> shots = device.compile_sampler().sample(1_000_000)[0]
        >>> guess = stim.DetectorErrorModel("error(0.01) D0 D1\\nerror(0.01) D1 L0")
        >>> [round(error.args_copy()[0], 2) for error in fit_model(guess, shots)]
        [0.1, 0.02]
    """
    target = None if apply_to is None else model_of(apply_to, may_stay_looped=True)
    fitter = Fitter(model_of(dem), target)
    size, remedy = fitter.signatures.num_detectors, "pass bit_packed=True"
    if bit_packed:
        given = check_packed(detection_events, size, if_unpacked="leave out bit_packed")
        shots = without_padding(given, size)
        if shots is not given:
            raise SinterkitError(
                f"Some shots have bits past the model's {size:,} detectors. Check that they are of "
                "this circuit, have no observables, and are packed with bitorder='little'."
            )
    else:
        shots = pack_checked(detection_events, size, if_packed=remedy)
    fit = fitter.fit([shots])
    for complaint in fit.complaints:
        warnings.warn(complaint, RuntimeWarning, stacklevel=2)
    return fit.model


@dataclass(frozen=True, eq=False)
class Fit:
    """Each pair is of the starting model and of the fitted one."""

    model: stim.DetectorErrorModel
    rates: tuple[Rates, Rates]
    correlations: tuple[Correlations, Correlations]
    complaints: list[str]


class Fitter:
    def __init__(
        self, dem: stim.DetectorErrorModel, apply_to: stim.DetectorErrorModel | None
    ) -> None:
        if (size := unrolled_size(str(dem.without_tags()))[0]) > _MOST_INSTRUCTIONS:
            raise SinterkitError(
                f"The model has {size:,} errors and other instructions, and a fit takes "
                f"{_MOST_INSTRUCTIONS:,}. Fit an experiment of fewer rounds, and give this one as "
                "apply_to."
            )
        self._dem, self.signatures = dem, Signatures.of(read_dem(dem))
        self._transfer = None if apply_to is None else Transfer(self.signatures, apply_to)

    def fit(self, batches: Iterable[Packed]) -> Fit:
        signatures, tally = self.signatures, Tally(self.signatures)
        for shots in batches:
            tally.add(shots)
        if not tally.shots:
            raise SinterkitError("There are no shots to fit the model to. Give it some.")
        broken = complaints.broken_detectors(signatures, tally)
        is_used = ~np.any(list(broken.values()), axis=0)
        tally.close(~is_used)
        rounds = Rounds(signatures, repetition_of(signatures))
        factors: Floats = np.ones(len(signatures.strengths))
        if signatures.strengths.any():
            # Threads only get in each other's way on vectors this short.
            with threadpoolctl.threadpool_limits(1, "blas"):
                factors = fitted_factors(signatures, rounds, tally, is_used)
        rates = [Rates.of(signatures, each, tally.firings, tally.shots) for each in (1, factors)]
        pairs = [Correlations.of(signatures, each, tally) for each in (1, factors)]
        said = [
            *complaints.about_broken(broken),
            *complaints.about_too_few(rounds, tally, rates[0].predicted * is_used),
            *complaints.about_misfit(pairs[0], pairs[1], rates[1], tally, is_used),
        ]
        return Fit(self._model(factors), (rates[0], rates[1]), (pairs[0], pairs[1]), said)

    def _model(self, factors: Floats) -> stim.DetectorErrorModel:
        if self._transfer:
            return self._transfer.applied(factors)
        probabilities = self.signatures.error_probabilities(factors)
        return with_probabilities(self._dem.flattened(), probabilities)
