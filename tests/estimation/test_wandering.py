"""Walks without a decoder must find the exact total of contests, and lead to the exact rate."""

import math

import numpy as np
import pytest
import stim

import sinterkit
import truth
from exact_rates import exact_rate, repetition_code, small_code
from sinterkit import circuits
from sinterkit.arrays import Selection
from sinterkit.estimation import guide, promising, wandering
from sinterkit.estimation.contests import log_promises_of
from sinterkit.estimation.faults import FaultModel
from sinterkit.estimation.logical_search import LogicalSearch
from sinterkit.estimation.population import RUNS
from sinterkit.estimation.repeats import Repeats
from sinterkit.estimation.wandering import OperatorSet, share_missed, wander

pytestmark = pytest.mark.property


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr(wandering, "TRIES_PER_STEP", 32)


def model_of(dem):
    model = FaultModel(sinterkit.DecodingProblem.from_dem(dem))
    model.moves.seed(1)
    return model


def ladder(p):
    """Two chains with rungs and diagonals, so that exchanges lead to every operator."""
    edges = ["D0 L0", "D1 L0", "D0 D1", "D0 D2", "D1 D3", "D0 D3", "D2 D3", "D2", "D3"]
    lines = [f"error({p * (1 + index % 3)}) {edge}" for index, edge in enumerate(edges)]
    return stim.DetectorErrorModel("\n".join(lines))


def walks_from(model, operators, count):
    known, random = OperatorSet(model, Selection.of_lists(operators)), np.random.default_rng(2)
    limits = {"most_steps": 10**7, "deadline": math.inf}
    return wander(model, known, random, walks=count, share_kept=0.5, **limits)


def test_walks_from_one_operator_find_the_total_of_all_contests():
    model = model_of(ladder(0.02))
    sets = truth.every_shot(model.num_columns)
    is_logical = ~(sets @ model.check_matrix.T % 2).any(axis=1)
    is_logical &= (sets @ model.observable_matrix.T % 2).any(axis=1)
    pairs = [(part, whole) for whole in sets[is_logical] for part in sets if (part <= whole).all()]
    faults, operators = (
        Selection.of_lists([np.flatnonzero(row) for row in rows])
        for rows in zip(*pairs, strict=True)
    )
    masses = np.exp(log_promises_of(model, faults, operators) - faults.sum_of(model.weights))
    walks = walks_from(model, [[0, 3, 7]], 1000)
    assert walks.lengths.mean() > 3
    assert walks.visited.masses.sum() / RUNS == pytest.approx(masses.sum(), rel=0.05)
    for column in np.eye(model.num_columns):
        share = np.average(walks.visited.faults.sum_of(column), weights=walks.visited.masses)
        assert share == pytest.approx(np.average(faults.sum_of(column), weights=masses), abs=0.02)


def test_walks_that_outrun_their_budget_give_nothing():
    model = model_of(ladder(0.02))
    known, random = OperatorSet(model, Selection.of_lists([[0, 3, 7]])), np.random.default_rng(2)
    limits = {"most_steps": 2 * RUNS * 16, "deadline": math.inf}
    assert wander(model, known, random, walks=16, share_kept=1, **limits) is None


@pytest.mark.parametrize("share_found", [0.3, 0.6, 1])
def test_two_searches_tell_how_many_separate_operators_both_missed(share_found):
    count, random = 600, np.random.default_rng(3)
    pairs = [f"error(0.01) D{index} L0\nerror(0.01) D{index}" for index in range(count)]
    model = model_of(stim.DetectorErrorModel("\n".join(pairs)))
    every = np.arange(2 * count).reshape(count, 2)
    found = random.random((2, count)) < share_found
    searches = [OperatorSet(model, Selection.of_lists(every[each])) for each in found]
    visited = walks_from(model, every[found.any(axis=0)], 512).visited
    missed = share_missed(model, visited, searches, random, count=2048)
    assert missed == pytest.approx(count / found.any(axis=0).sum() - 1, rel=0.3)


def test_copies_in_other_rounds_are_logical_operators():
    circuit = circuits.surface_code(distance=3, rounds=12, noise=circuits.si1000(0.001))
    model = model_of(circuit.detector_error_model())
    search = LogicalSearch(model)
    search.make_room(256, math.inf)
    search.search(32, np.random.default_rng(4), math.inf)
    from_middle = np.abs(search.found.members[search.found.starts[:-1]] - model.num_columns / 2)
    copies = Repeats(model).with_copies(search.found.take(np.argsort(from_middle)[:1]))
    assert 9 <= len(set(model.identities(copies))) <= 13
    assert not model.detectors_of(copies).any()
    assert model.observables_of(copies).all()


def test_a_model_without_a_period_gets_no_copies():
    model, given = model_of(small_code(1, 0.01)), Selection.of_lists([[0, 1, 2]])
    assert Repeats(model).with_copies(given).members.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "dem",
    [ladder(1e-4), repetition_code(9, 1e-3)[0], small_code(1, 2e-4)],
    ids=["connected", "one operator", "hyperedges"],
)
@pytest.mark.parametrize("name", ["tesseract", "cascade", "frontier"])
def test_walks_lead_to_the_exact_rate(dem, name, monkeypatch):
    decoder = sinterkit.decoder(name)
    monkeypatch.setattr(guide, "_FEWEST_FAULTS", 0)
    draws, failures = [], promising.PromisingFailures.failures
    monkeypatch.setattr(
        promising.PromisingFailures, "failures", lambda *given: draws.append(1) or failures(*given)
    )
    estimate = sinterkit.estimate_error_rate(
        dem, decoder, precision=0.1, seed=1, max_seconds=math.inf
    )
    assert draws
    assert estimate.rate == pytest.approx(exact_rate(dem, decoder), rel=0.1)
