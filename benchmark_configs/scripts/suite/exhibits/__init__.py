"""Every exhibit, under the name that marks its place in the manual, or its picture's file name."""

from . import (
    accuracy,
    codes,
    comparison,
    cost,
    devices,
    frontier,
    gaps,
    libra,
    long_experiments,
    low_rates,
    priors,
    scaling,
    speed,
    studies,
    thresholds,
    zoo,
)

EXHIBITS = {
    name: exhibit
    for module in (
        comparison,
        speed,
        cost,
        accuracy,
        gaps,
        frontier,
        libra,
        scaling,
        long_experiments,
        priors,
        devices,
        low_rates,
        studies,
        thresholds,
        codes,
        zoo,
    )
    for name, exhibit in module.EXHIBITS.items()
}
