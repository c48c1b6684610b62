"""Derives a circuit's detector error model: sinter's own, unless that one is wrong."""

import warnings

import stim

from ..exceptions import SinterkitError
from .decomposition import with_true_observables
from .limits import check_circuit_size, check_size
from .loops import longest_loop


def model_of(
    given: object, name: str = "that was given", *, may_stay_looped: bool = False
) -> stim.DetectorErrorModel:
    """For the public functions that take a model or a circuit."""
    if isinstance(given, stim.DetectorErrorModel):
        return given
    if isinstance(given, stim.Circuit):
        return named_error_model(given, name, may_stay_looped=may_stay_looped)
    raise TypeError(
        f"Expected a stim.DetectorErrorModel or a stim.Circuit, got {type(given).__name__}. Read a "
        "file with stim.Circuit.from_file or stim.DetectorErrorModel.from_file."
    )


def named_error_model(
    circuit: stim.Circuit,
    name: str,
    *,
    may_stay_looped: bool = False,
    may_be_noiseless: bool = False,
) -> stim.DetectorErrorModel:
    """`error_model`, with a refusal or a warning that says which circuit is at fault."""
    try:
        dem, has_gauges = _derived(circuit, may_stay_looped)
    except SinterkitError as error:
        raise SinterkitError(f"The circuit {name} has no usable error model: {error}") from None
    if has_gauges:
        _warn(
            f"The circuit {name} has detectors that are random even without noise. They are "
            "decoded as gauge detectors. If they were meant to be deterministic, stim "
            "analyze_errors shows which they are."
        )
    if not (dem.num_errors or may_be_noiseless):
        _warn(
            f"No noise in the circuit {name} flips a detector or an observable, so no shot can "
            "fail. Check where its noise and its TICKs are."
        )
    return dem


def error_model(circuit: stim.Circuit, *, may_stay_looped: bool = False) -> stim.DetectorErrorModel:
    """Decomposed where Stim can, and otherwise whole.

    Wherever Stim's decomposition is right, this is sinter's model to the last digit. sinter's ids
    depend on that. Gauge detectors, which sinter refuses, give errors of probability one half.

    A model that is too large to unroll is refused, unless it is only for our own decoders, which
    check that themselves. That is what `may_stay_looped` says.
    """
    return _derived(circuit, may_stay_looped)[0]


def mended_if_derived(
    dem: stim.DetectorErrorModel, circuit: stim.Circuit
) -> stim.DetectorErrorModel:
    """The true model if `dem` is the one that sinter derives. A user's own model is kept."""
    if "^" in str(dem) and dem == _decomposed_model(circuit, gauges=False):
        return with_true_observables(dem, whole_model(circuit)[0])
    return dem


def _derived(circuit: stim.Circuit, may_stay_looped: bool) -> tuple[stim.DetectorErrorModel, bool]:
    check_circuit_size(circuit)
    whole, has_gauges = whole_model(circuit)
    if not (may_stay_looped and longest_loop(whole)):
        check_size(whole, str(whole.without_tags()))
    decomposed = _decomposed_model(circuit, gauges=has_gauges)
    return whole if decomposed is None else with_true_observables(decomposed, whole), has_gauges


def _decomposed_model(circuit: stim.Circuit, *, gauges: bool) -> stim.DetectorErrorModel | None:
    try:
        return circuit.detector_error_model(
            approximate_disjoint_errors=True, decompose_errors=True, allow_gauge_detectors=gauges
        )
    except ValueError:
        return None


def whole_model(circuit: stim.Circuit) -> tuple[stim.DetectorErrorModel, bool]:
    """Also says whether the circuit has gauge detectors."""
    for gauges, flatten in [(False, False), (False, True), (True, False)]:
        try:
            dem = circuit.detector_error_model(
                approximate_disjoint_errors=True,
                flatten_loops=flatten,
                allow_gauge_detectors=gauges,
            )
        except ValueError as error:  # such as an observable that is not deterministic
            reason = str(error)
        else:
            return dem, gauges
    raise SinterkitError(reason)


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)
