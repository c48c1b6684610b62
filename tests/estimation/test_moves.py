"""Each move must leave the exact distribution of failures as it is."""

import numpy as np
import pytest
import scipy.stats
import stim

import sinterkit
import truth
from sinterkit.arrays import Selection
from sinterkit.estimation.chains import Chains
from sinterkit.estimation.faults import FaultModel
from sinterkit.estimation.judge import Judge

pytestmark = pytest.mark.property

# Hyperedges, pairs that equal one column or another pair, and a column that no detector sees.
DEM = stim.DetectorErrorModel("""
    error(0.10) D0 L0
    error(0.20) D0 D1
    error(0.05) D1 D2
    error(0.15) D2
    error(0.04) D0 D2
    error(0.08) D1 L0
    error(0.12) D0 D1 D3
    error(0.30) D3
    error(0.03) D2 L0
    error(0.02) L0
    error(0.07) D3 D4
""")
MODEL = FaultModel(sinterkit.DecodingProblem.from_dem(DEM))
EVERY_SET = truth.every_shot(DEM.num_errors)
SETS = Selection.of_lists([np.flatnonzero(row) for row in EVERY_SET])
BOOST = 0.9  # takes one column to even odds
DRAWS = 30_000


def chances(boost):
    odds = np.array([min(p / (1 - p) * np.exp(boost), 1) for p, *_ in truth.listed_errors(DEM)])
    return np.where(EVERY_SET, odds, 1).prod(axis=1) / (1 + odds).prod()


def numbers(sets):
    return sets.sum_of(2.0 ** np.arange(DEM.num_errors)).astype(int)


def assert_follows(sets, wanted):
    """By a chi-squared test, with the rare sets pooled."""
    counts = np.bincount(numbers(sets), minlength=len(wanted))
    assert not counts[wanted == 0].any()
    expected = counts.sum() * wanted / wanted.sum()
    bins = np.where(expected < 10, expected.argmax(), np.arange(len(wanted)))
    # Few bins show a small bias that many would hide.
    for grouping in (bins, np.minimum(EVERY_SET.sum(axis=1), 7)):
        seen, due = np.bincount(grouping, counts), np.bincount(grouping, expected)
        if np.count_nonzero(due) > 1:
            assert scipy.stats.chisquare(seen[due > 0], due[due > 0]).pvalue > 1e-4


class RememberingJudge:
    """Decodes each set once."""

    sees_corrections, model = True, MODEL

    def __init__(self):
        rows, self.judged = Judge(sinterkit.Tesseract(), DEM, MODEL).failures(SETS)
        self.places = np.full(len(EVERY_SET), -1)
        self.places[rows] = np.arange(len(rows))

    def failures(self, faults):
        places = self.places[numbers(faults)]
        return np.flatnonzero(places >= 0), self.judged.take(places[places >= 0])


@pytest.mark.parametrize("kind", ["stretch", "scatter", "hop", "refresh", "trade", "regroup"])
def test_a_move_keeps_the_distribution_of_failures(kind, monkeypatch):
    judge = RememberingJudge()
    wanted = chances(BOOST) * (judge.places >= 0)
    first = np.random.default_rng(1).choice(len(wanted), DRAWS, p=wanted / wanted.sum())
    failures = judge.failures(SETS.take(first))[1]
    moves, chains = MODEL.moves(np.random.default_rng(2), MODEL.raised(BOOST)), Chains(judge)
    chains._sizes |= {"scatter": 0.4, "hop": 0.8}
    monkeypatch.setattr("sinterkit.estimation.chains._TRADE_TRIES", 8)
    monkeypatch.setattr("sinterkit.estimation.chains._REGROUP_TRIES", 0)
    for _ in range(6):
        if kind == "regroup":
            faults = Selection(*moves.regroup(*failures.faults, 8))
            failures = failures._replace(faults=faults)
        else:
            failures = chains.move(kind, failures, moves)
    assert (numbers(failures.faults) != first).mean() > 0.3
    assert_follows(failures.faults, wanted)


def test_direct_draws_follow_the_raised_noise():
    moves = MODEL.moves(np.random.default_rng(3), MODEL.raised(BOOST))
    assert_follows(Selection(*moves.sample(DRAWS)), chances(BOOST))
