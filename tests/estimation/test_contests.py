"""Paths, walks and the anchor, against enumeration and sampling."""

import itertools
import math

import numpy as np
import pytest
import scipy.sparse
import scipy.stats
import stim

import sinterkit
from exact_rates import exact_rate
from sinterkit import circuits
from sinterkit.arrays import Selection
from sinterkit.estimation.contests.known import KnownOperators
from sinterkit.estimation.contests.paths import Paths
from sinterkit.estimation.contests.stage import ContestStage
from sinterkit.estimation.contests.walks import Walks
from sinterkit.estimation.faults import FaultModel
from sinterkit.estimation.judge import Judge

pytestmark = pytest.mark.property

# Two rows of a surface code, with diagonals, hyperedges, and a loop that flips the observable.
LADDER = stim.DetectorErrorModel("""
    error(0.010) D0 L0
    error(0.004) D3 L0
    error(0.006) D0 D1
    error(0.012) D1 D2
    error(0.008) D3 D4
    error(0.005) D4 D5
    error(0.009) D2
    error(0.007) D5
    error(0.003) D0 D3
    error(0.011) D1 D4
    error(0.002) D0 D4
    error(0.004) D2 D5
    error(0.003) D1 D2 D6
    error(0.020) D6
    error(0.001) D0 D2 L0
""")


def judge_of(dem, postselect=None):
    model = FaultModel(sinterkit.DecodingProblem.from_dem(dem), postselect)
    return Judge(sinterkit.Tesseract(), dem, model)


def operators_of(model):
    """All of them, by enumeration."""
    every = (np.arange(1 << model.num_columns)[:, None] >> np.arange(model.num_columns)) & 1
    sets = Selection.of_lists([np.flatnonzero(row) for row in every])
    is_quiet = ~sets.xor_of(model.check_matrix).any(axis=1)
    return sets.where(is_quiet & sets.xor_of(model.observable_matrix).any(axis=1))


def test_every_path_is_drawn_with_the_weight_one():
    model = judge_of(LADDER).model
    paths, weights = Paths(model).draw(400_000, np.random.default_rng(1))
    totals = np.bincount(np.unique(model.identities(paths), return_inverse=True)[1], weights)
    checks, wanted = model.check_matrix.toarray(), set()
    operators = operators_of(model)
    for row, identity in enumerate(model.identities(operators)):
        own = checks[:, operators.of_shot(row)]
        degrees = sorted(own.sum(axis=0))
        is_one_piece = np.linalg.matrix_rank(own) == len(degrees) - 1
        if degrees[:2] == [1, 1] and set(degrees[2:]) == {2} and own.sum(axis=1).max() == 2:
            wanted |= {identity} if is_one_piece and len(degrees) <= 5 else set()
    short = np.isin(np.unique(model.identities(paths)), list(wanted))
    assert short.sum() == len(wanted) > 5
    assert totals[short] == pytest.approx(1, abs=0.2)
    assert totals[short].mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("home", ["paths", "one operator"])
def test_walks_give_the_mass_of_all_contests(home):
    judge, random = judge_of(LADDER), np.random.default_rng(1)
    model, known = judge.model, KnownOperators(judge.model)
    operators = operators_of(model)
    contests = Selection.of_lists(
        [
            2 * operators.of_shot(row) + sides
            for row in np.flatnonzero(operators.sizes <= 7)
            for sides in itertools.product([0, 1], repeat=operators.sizes[row])
        ]
    )
    exact = np.exp(model.moves(random).weigh(*contests)[1]).sum()
    known.operators, known.is_old = model.lightest_distinct(operators, 1), np.ones(1, bool)
    walks = Walks(judge, known, Paths(model) if home == "paths" else None, 256, random)
    assert walks.visit(4096).masses.sum() / 8 == pytest.approx(exact, rel=0.06)


@pytest.mark.parametrize("postselected", [[], [6], [0, 4], range(7)])
def test_the_stage_alone_finds_the_exact_rate(postselected):
    mask = np.isin(range(7), postselected)
    judge = judge_of(LADDER, mask)
    stage = ContestStage(judge, LADDER, KnownOperators(judge.model))
    claim = stage.claim(2048, np.random.default_rng(1))
    rate, kept = exact_rate(LADDER, sinterkit.Tesseract(), mask, with_share_kept=True)
    assert claim.population.rates().mean() == pytest.approx(rate * kept, rel=0.08)


@pytest.mark.parametrize("make", [circuits.surface_code, circuits.color_code])
def test_no_link_is_lost_to_the_signatures(make):
    circuit = make(distance=5, rounds=2, noise=circuits.si1000(0.001))
    model, random = judge_of(circuit.detector_error_model()).model, np.random.default_rng(1)
    symptoms = scipy.sparse.vstack([model.check_matrix, model.observable_matrix]).toarray().T
    every = {each.tobytes() for each in symptoms}
    pairs = random.integers(model.num_columns, size=(40_000, 2), dtype=np.int32)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    one, other = symptoms[pairs.T]
    touch = (one & other)[:, : model.check_matrix.shape[0]].any(axis=1)
    make_a_third = np.array([each.tobytes() in every for each in one ^ other])
    assert (make_a_third & ~touch).sum() > 20
    halvings = model.moves(random).weigh(*Selection.of_lists(2 * pairs))[2]
    assert np.array_equal(halvings, 2 + (touch | make_a_third))


def test_a_dense_check_does_not_hide_long_operators():
    """A majority vote of 5 rare bits, and one of 11 common ones that are all linked."""
    lines = []
    for observable, (size, p, dense) in enumerate([(5, 0.0001, ""), (11, 0.02, " D99")]):
        ends = [f"L{observable}", *(f"D{20 * observable + n}" for n in range(size - 1)), ""]
        lines += [f"error({p}) {a} {b}{dense * bool(b)}" for a, b in itertools.pairwise(ends)]
    dem = stim.DetectorErrorModel("\n".join(lines))
    judge = judge_of(dem)
    stage = ContestStage(judge, dem, KnownOperators(judge.model))
    rate = stage.claim(512, np.random.default_rng(1)).population.rates().mean()
    exact = scipy.stats.binom.sf([2, 5], [5, 11], [0.0001, 0.02]).sum()
    assert rate / exact == pytest.approx(1, abs=0.25)
    linked = np.flatnonzero(judge.model.check_matrix.toarray()[99])
    moves = judge.model.moves(np.random.default_rng(1))
    assert moves.weigh(*Selection.of_lists([2 * linked]))[2] == [2 * len(linked)]


def test_walks_on_long_operators_start_with_even_masses():
    circuit = circuits.surface_code(distance=15, rounds=2, noise=circuits.si1000(0.001))
    judge, random = judge_of(circuit.detector_error_model()), np.random.default_rng(1)
    known, paths = KnownOperators(judge.model), Paths(judge.model)
    known.double(judge, random)
    masses = Walks(judge, known, paths, 256, random).starts(paths, 1000)[1]
    assert masses.max() < 2 * masses.mean()


def test_it_knows_when_operators_are_missing(monkeypatch):
    circuit = circuits.bivariate_bicycle_capacity(code=144, noise=circuits.bit_flip(0.001))
    judge, random = judge_of(circuit.detector_error_model()), np.random.default_rng(1)
    known = KnownOperators(judge.model)
    stage = ContestStage(judge, None, known)
    known.double(judge, random)
    known.double(judge, random)
    monkeypatch.setattr(known, "ranges", math.inf)
    assert stage._walks(256, random)[1] > 0.3
