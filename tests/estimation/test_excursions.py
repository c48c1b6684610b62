"""Excursions must give the exact rate from any anchor, and a guide must add no bias."""

import math
import re

import numpy as np
import pytest
import stim

import sinterkit
import truth
from exact_rates import Table, exact_rate, repetition_code, small_code
from sinterkit.arrays import Selection
from sinterkit.estimation import descent, excursions, guide
from sinterkit.estimation.chains import Chains
from sinterkit.estimation.faults import FaultModel
from sinterkit.estimation.judge import Judge
from sinterkit.estimation.population import RUNS, Population

pytestmark = pytest.mark.property


def every_failure(dem, model, judge):
    """In each run, with its exact probability as its mass."""
    sets = truth.every_shot(dem.num_errors)
    p = np.array([p for p, *_ in truth.listed_errors(dem)])
    rows, failures = judge.failures(Selection.of_lists([np.flatnonzero(row) for row in sets]))
    masses = np.where(sets[rows], p, 1 - p).prod(axis=1)
    runs = [Population(failures, masses, np.full(len(rows), run)) for run in range(RUNS)]
    return Population.stacked(runs)


class WithColumn:
    """An anchor: the failures in which one column is a fault."""

    def __init__(self, model, exact):
        self.column, self.exact = np.eye(model.num_columns)[0], exact

    def holds(self, population):
        return population.failures.faults.sum_of(self.column) > 0

    def failures(self, judge, random, shots):
        return self.exact.where(self.holds(self.exact))

    def outside(self, population):
        return population.where(~self.holds(population))


@pytest.mark.parametrize("steps, are_scouts_left", [(1, True), (48, False)])
def test_the_rate_is_exact_wherever_excursions_are_cut_off(steps, are_scouts_left, monkeypatch):
    monkeypatch.setattr(excursions, "_FEWEST_STEPS", steps)
    monkeypatch.setattr(excursions, "_MOST_STEPS", steps)
    dem, rate = repetition_code(9, 0.01)
    model = FaultModel(sinterkit.DecodingProblem.from_dem(dem))
    judge, random = Judge(sinterkit.Tesseract(), dem, model), np.random.default_rng(1)
    exact = every_failure(dem, model, judge)
    anchor = WithColumn(model, exact)
    assert exact.where(anchor.holds(exact)).rates().mean() < 0.6 * rate
    model.moves.seed(2)
    model.moves.set_noise(model.weights)
    extended = excursions.Excursions(judge, Chains(model, judge), anchor, random).extend(
        exact.resampled(1000, random), shots=400_000
    )
    assert extended.population.rates().mean() == pytest.approx(rate, rel=0.03)
    assert (extended.unreached > 0.05) == are_scouts_left


class Misinformed(Table):
    """Takes all errors to be equally likely."""

    def compile_decoder_for_dem(self, *, dem):
        even = stim.DetectorErrorModel(re.sub(r"\(.*\)", "(0.01)", str(dem)))
        return super().compile_decoder_for_dem(dem=even)


def guided_rate(dem, decoder, monkeypatch):
    monkeypatch.setattr(guide, "_FEWEST_FAULTS", 0)
    monkeypatch.setattr(descent, "_LEAST_BOOST_FOR_WALKS", math.inf)
    crossings, failures = [], guide.SharedFailures.failures
    monkeypatch.setattr(
        guide.SharedFailures, "failures", lambda *given: crossings.append(1) or failures(*given)
    )
    estimate = sinterkit.estimate_error_rate(
        dem, decoder, precision=0.15, seed=1, max_seconds=math.inf
    )
    assert crossings
    return estimate.rate


@pytest.mark.parametrize(
    "dem", [repetition_code(9, 1e-3)[0], small_code(1, 2e-3)], ids=["edges", "hyperedges"]
)
def test_both_guides_lead_to_the_exact_rate(dem, monkeypatch):
    decoder = sinterkit.Tesseract()
    exact = exact_rate(dem, decoder)
    assert guided_rate(dem, decoder, monkeypatch) == pytest.approx(exact, rel=0.2)


def test_a_poor_guide_adds_no_bias(monkeypatch):
    monkeypatch.setattr(guide, "CorrelatedMatching", Misinformed)
    dem = stim.DetectorErrorModel(
        "error(1e-4) L0 D0\nerror(1e-4) D0 D1\nerror(2e-2) D1 D2\nerror(2e-2) D2 D3\nerror(1e-2) D3"
    )
    decoder = sinterkit.Tesseract()
    exact = exact_rate(dem, decoder)
    assert exact_rate(dem, Misinformed()) > 3 * exact
    assert guided_rate(dem, decoder, monkeypatch) == pytest.approx(exact, rel=0.2)
