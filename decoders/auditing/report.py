"""What an audit found, and what that means."""

from dataclasses import dataclass, field

from ..arrays import Bools

# A decoder that sums over corrections rightly prefers a heavier one now and then.
_HARMLESS_SHARE = 0.1
_FEWEST_FAILURES = 30  # with none avoidable of so many, a harmful share is ruled out at 95%


@dataclass(frozen=True, kw_only=True, eq=False)
class AuditReport:
    """What `audit` found. Printing it says in a sentence what the counts mean."""

    shots: int
    """How many were decoded."""
    failures: int
    """On how many of them the decoder got an observable wrong."""
    avoidable: int
    """In how many of those it passed over a clearly lighter correction of another class."""
    gave_up: int
    """How many shots ended as `Status.GAVE_UP`, failures or not."""
    detection_events: Bools = field(repr=False)
    """The avoidable shots, (avoidable, detectors), as `decode` takes them."""
    observables: Bools = field(repr=False)
    """Their true flips, (avoidable, observables)."""
    decoding_seconds: float
    """The decoder's own time on the shots, without compiling."""

    def __str__(self) -> str:
        if not self.failures:
            return f"No failure in {self.shots:,} shots, which says nothing of the decoder."
        counts = (
            f"In {self.avoidable:,} of {self.failures:,} failures ({self.shots:,} shots), the "
            "decoder passed over a clearly likelier correction"
        )
        if self.avoidable > max(_HARMLESS_SHARE * self.failures, 2):
            return f"{counts}: at least that share of this error rate is the decoder's."
        if self.failures < _FEWEST_FAILURES:
            return f"{counts}. That is too few failures to judge by: give the audit more time."
        return f"{counts}: as far as an audit can tell, this error rate is the code's."
