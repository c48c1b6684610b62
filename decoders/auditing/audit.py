"""The public function."""

import numbers
import time
from collections import deque

import sinter
import stim

from ..arguments import check_positive, generator_of
from ..estimation.arguments import decoder_of, model_of
from ..problem.decoding_problem import DecodingProblem
from .auditor import Auditor, auditable
from .report import AuditReport

DEFAULT_FAILURES = 100
DEFAULT_SECONDS = 600


def audit(
    dem: stim.DetectorErrorModel | stim.Circuit,
    decoder: str | sinter.Decoder = "cascade",
    *,
    max_failures: int = DEFAULT_FAILURES,
    max_seconds: float = DEFAULT_SECONDS,
    seed: int | None = None,
) -> AuditReport:
    """Tells whether an error rate is the code's or the decoder's.

    It samples the model's errors and decodes their shots. A failure is *avoidable* if the
    decoder's correction has a connected piece that flips an observable and is more than 1 nat
    heavier than an alternative. The count is a lower bound. A few percent are no fault, since a
    decoder that sums over corrections may rightly prefer a heavier one. It uses one core.

    Args:
        dem: A detector error model, or a circuit to derive one from.
        decoder: One of sinterkit's decoders that reports corrections, or its name.
        max_failures: It stops after this many failures.
        max_seconds: Otherwise it stops by this time, which may be `math.inf`. Compiling and single
            shots count, but are not interrupted.
        seed: A whole number from 0 up. Decoders that are audited with one seed get the same shots.

    Returns:
        An `AuditReport`.

    Raises:
        SinterkitError: The decoder reports no corrections or refuses the model, no shot of the
            model can fail, or a number is out of range.
        TypeError: An argument has the wrong type.

    Examples:
        >>> from sinterkit import circuits
        >>> circuit = circuits.color_code(distance=3, rounds=3, noise=circuits.si1000(0.005))
        >>> report = audit(circuit, "tesseract", max_failures=40, seed=1)
        >>> report.failures, report.avoidable
        (40, 0)
    """
    began = time.monotonic()
    if isinstance(max_failures, bool) or not isinstance(max_failures, numbers.Integral):
        raise TypeError(f"max_failures must be a whole number such as 100, not {max_failures!r}.")
    check_positive("max_failures", max_failures, "100")
    check_positive("max_seconds", max_seconds, "600")
    drawn = seed_of_shots(seed)
    name = repr(decoder) if isinstance(decoder, str) else type(decoder).__name__
    found = auditable(decoder_of(decoder), name)
    reports = Auditor(DecodingProblem.from_dem(model_of(dem))).reports(
        found, max_failures=int(max_failures), deadline=began + max_seconds, seed=drawn
    )
    return deque(reports, maxlen=1)[0]


def seed_of_shots(seed: int | None) -> int:
    """What the sampler takes, for a user's seed of any size."""
    return int(generator_of(seed).integers(1 << 63))
