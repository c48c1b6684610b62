"""A study's points as flat dicts."""

from collections.abc import Sequence
from typing import Any

import sinter

from .points import Point, suppression_factors


def rows_of(points: Sequence[Point]) -> list[dict[str, Any]]:
    factors = suppression_factors(point for point in points if point.kept)
    return [_row(point, factors.get(point)) for point in points]


def _row(point: Point, factor: sinter.Fit | None) -> dict[str, Any]:
    stats = point.stats
    own = {
        "shots": int(stats.shots),
        "errors": int(stats.errors),
        "discards": int(stats.discards),
        "discard_rate": stats.discards / stats.shots,
        "seconds": stats.seconds,
        "unit": point.unit,
        **_named(point.rate, "rate", "low", "high"),
        **_named(point.shot_rate, "shot_rate", "shot_low", "shot_high"),
        **_named(factor, "lambda", "lambda_low", "lambda_high"),
        "estimated": point.is_estimated,
        "warnings": " ".join(point.warnings),
        "strong_id": stats.strong_id,
    }
    metadata = {
        f"metadata_{key}" if key in own or key == "decoder" else key: (
            value if isinstance(value, str | int | float | None) else str(value)
        )
        for key, value in point.metadata.items()
    }
    return {"decoder": stats.decoder, **metadata, **own}


def _named(fit: sinter.Fit | None, *names: str) -> dict[str, float | None]:
    values = [None] * 3 if fit is None else [fit.best, fit.low, fit.high]
    return dict(zip(names, values, strict=True))
