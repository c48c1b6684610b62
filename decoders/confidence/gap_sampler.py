"""A sinter sampler that also reports how sure the decoder was."""

import time
from dataclasses import dataclass

import sinter

from .. import registry
from ..interface.decoder import Decoder
from ..problem.error_model import error_model, mended_if_derived
from .gap_counts import count_gaps

# sinter keys statistics by name, so shots with a histogram need another name than those without.
GAP_PREFIX = "gaps:"


@dataclass(frozen=True)
class GapSampler(sinter.Sampler):  # type: ignore[misc]
    """Counts errors and discards as sinter does, and adds a histogram by gap.

    In `custom_counts`, `success:12` and `failure:12` count the shots with a gap from 12 up to
    13 dB, and `gave_up` and `impossible` those with that status. Discarded shots are in none.

    Examples:
        >>> import sinter, sinterkit, stim
        >>> circuit = stim.Circuit('''
        ...     X_ERROR(1) 0
        ...     M 0
        ...     DETECTOR rec[-1]
        ...     OBSERVABLE_INCLUDE(0) rec[-1]
        ... ''')
        >>> sampler = GapSampler(sinterkit.Cascade())
        >>> sampler.compiled_sampler_for_task(sinter.Task(circuit=circuit)).sample(5).custom_counts
        Counter({'success:inf': 5})
    """

    decoder: Decoder

    def __post_init__(self) -> None:
        if not isinstance(self.decoder, Decoder):
            raise TypeError(
                "GapSampler needs a sinterkit decoder, such as sinterkit.Cascade() or "
                f"sinterkit.decoder('cascade'), not {self.decoder!r}."
            )

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        return _CompiledGapSampler(self.decoder, task)


def sinter_gap_samplers() -> dict[str, GapSampler]:
    """A `GapSampler` for each decoder, named as in `gaps:cascade`, for sinter's command line.

    Returns:
        A dictionary for sinter's `custom_decoders`.
    """
    asked = [
        name.removeprefix(GAP_PREFIX)
        for name in registry.names_on_command_line()
        if name.startswith(GAP_PREFIX)
    ]
    names = [*registry.PRESETS, *asked]
    listed = {GAP_PREFIX + name: _sampler_for(name) for name in names}
    return registry.ByName(listed, makers={GAP_PREFIX: _sampler_for})


def _sampler_for(name: str) -> GapSampler:
    return GapSampler(registry.decoder(name))


class _CompiledGapSampler(sinter.CompiledSampler):  # type: ignore[misc]
    def __init__(self, decoder: Decoder, task: sinter.Task) -> None:
        dem = task.detector_error_model
        # sinter's workers fill it in, but a direct caller may not.
        if dem is None:
            dem = error_model(task.circuit, may_stay_looped=True)
        else:
            dem = mended_if_derived(dem, task.circuit)
        self._task = task
        self._decoder = decoder.compile_decoder_for_dem(dem=dem)
        self._stim_sampler = task.circuit.compile_detector_sampler()

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        began, task, num_shots = time.monotonic(), self._task, max(1, suggested_shots)
        shots, truth = self._stim_sampler.sample(
            num_shots, bit_packed=True, separate_observables=True
        )
        if task.postselection_mask is not None:
            quiet = ~(shots & task.postselection_mask).any(axis=1)
            shots, truth = shots[quiet], truth[quiet]
        decoded = self._decoder.predict_with_gaps(shots)
        self._decoder.warn_of_giving_up(decoded.status)
        mistakes = decoded.observables ^ truth
        mask = task.postselected_observables_mask
        kept = ~(mistakes & (0 if mask is None else mask)).any(axis=1)
        failed = mistakes[kept].any(axis=1)
        return sinter.AnonTaskStats(
            shots=num_shots,
            errors=int(failed.sum()),
            discards=num_shots - len(failed),
            custom_counts=count_gaps(decoded.gap[kept], decoded.status[kept], failed),
            seconds=time.monotonic() - began,
        )
