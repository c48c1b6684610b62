"""A quiet shot's gap is a bound, so no known explanation in another class may come closer."""

import math

import builds
import numpy as np
import pytest
from zoo import kinds

import sinterkit
from sinterkit import circuits
from sinterkit.arrays import Selection
from sinterkit.estimation.faults import FaultModel
from sinterkit.logicals.search import LogicalSearch
from sinterkit.methods.cascade.fitted import FITTED
from sinterkit.methods.cascade.search_solver import PreparedSearch, SearchSolver
from sinterkit.problem.folding import fold

NOISE = circuits.si1000(1e-4)
CIRCUITS = {
    "surface": circuits.surface_code(distance=9, rounds=4, noise=NOISE),
    "colour": circuits.color_code(distance=7, rounds=3, noise=NOISE),
    "bicycle": circuits.bivariate_bicycle_capacity(code=144, noise=circuits.depolarizing(1e-3)),
}


def split_logicals(model, count, random):
    """Part of a light logical error among stray ones, and its other part among the same."""
    faults, generator = FaultModel(model.problem), np.random.default_rng(0)
    search = LogicalSearch(faults)
    found = faults.lightest_distinct(
        Selection.stacked([search.find(generator) for _ in range(4)]), 200
    )
    chances = model.probabilities / model.probabilities.sum()
    strays = random.choice(model.num_columns, (count, 3), p=chances)
    halves = [[], []]
    for others in strays:
        cycle = random.permutation(found.of_shot(random.randint(found.size)))
        size, others = random.randint(1, len(cycle) // 2 + 2), others[: random.randint(4)]
        for half, columns in zip(halves, np.split(cycle, [size]), strict=True):
            half.append(np.setxor1d(columns, others))
    return [Selection.of_lists(half) for half in halves]


def shallow(model):
    """With one joint level, since the shots that are searched are not what is tested."""
    prepared = PreparedSearch(model, "balanced")
    prepared.schedule = prepared.schedule._replace(joint=prepared.schedule.joint[:1])
    return prepared


def excess_of_gaps(prepared, halves):
    """For each shot that gets no beliefs: by how much its gap is wider than a known rival's."""
    model, solver = prepared.model, SearchSolver(prepared)
    shots = halves[0].xor_of(model.check_matrix)
    bounds = solver.predict(shots)
    searched = SearchSolver(prepared, searches_all=True).predict(shots)
    answers = solver.solve(shots)
    np.testing.assert_array_equal(answers.gap, bounds.gap)
    flips = answers.columns.xor_of(model.observable_matrix)
    np.testing.assert_array_equal(flips, bounds.observables)
    rivals = np.min(
        [
            np.where(
                (half.xor_of(model.observable_matrix) != flips).any(axis=1),
                half.sum_of(model.weights),
                math.inf,
            )
            for half in halves
        ],
        axis=0,
    )
    excess = bounds.gap - (rivals - answers.columns.sum_of(model.weights))
    return excess[bounds.gap != searched.gap]


@pytest.fixture(scope="module", params=CIRCUITS)
def planted(request):
    dem = CIRCUITS[request.param].detector_error_model()
    model = fold(sinterkit.DecodingProblem.from_dem(dem))
    # One joint level will do, since only the shots that reach none matter here.
    return shallow(model), split_logicals(model, 1500, np.random.RandomState(0))


@pytest.mark.property
def test_no_rival_is_closer_than_the_gap(planted):
    excess = excess_of_gaps(*planted)
    assert len(excess) > 100 and excess.max() < 0


def test_that_check_catches_a_bound_that_is_too_bold(planted, monkeypatch):
    prepared, halves = planted
    limits = prepared.quiet_limits
    bold = limits._replace(lightest_logical=1.5 * limits.lightest_logical)
    monkeypatch.setattr(prepared, "quiet_limits", bold)
    assert excess_of_gaps(prepared, halves).max() > 5


def test_most_shots_at_low_noise_get_no_beliefs(planted):
    prepared = planted[0]
    happened = np.random.RandomState(1).rand(500, prepared.model.num_columns)
    errors = Selection.of_lists(
        [np.flatnonzero(row < prepared.model.probabilities) for row in happened]
    )
    solvers = [SearchSolver(prepared), SearchSolver(prepared, searches_all=True)]
    for solver in solvers:
        solver.predict(errors.xor_of(prepared.model.check_matrix))
    assert solvers[0].work["beliefs"] < solvers[1].work["beliefs"] / 2


@pytest.mark.property
def test_every_build_gives_the_same_bounds(planted, monkeypatch):
    prepared, halves = planted
    shots = halves[0].xor_of(prepared.model.check_matrix)[:200]
    builds.use(builds.NAMES[-1], monkeypatch)
    plain = SearchSolver(shallow(prepared.model)).solve(shots)
    monkeypatch.undo()
    fastest = SearchSolver(prepared).solve(shots)
    np.testing.assert_array_equal(fastest.gap, plain.gap)
    np.testing.assert_array_equal(fastest.columns.members, plain.columns.members)


@pytest.mark.parametrize(
    "build",
    [
        lambda: kinds.subsystem_simplex(225, 0.005),
        lambda: kinds.colour(5, 0.0005).detector_error_model(),
        lambda: kinds.surface(9, 0.0005).detector_error_model(),
    ],
    ids=["few parts to a detector", "colour", "surface"],
)
def test_saving_on_the_first_trial_loses_few_rivals(build):
    model = fold(sinterkit.DecodingProblem.from_dem(build()))
    halves = split_logicals(model, 1500, np.random.RandomState(0))
    weights = [half.sum_of(model.weights) for half in halves]
    is_close = np.abs(weights[0] - weights[1]) < 8
    shots = halves[0].xor_of(model.check_matrix)[is_close]
    prepared, missed = PreparedSearch(model, "balanced"), []
    for constants in (FITTED, FITTED._replace(glance_dearest=0)):
        prepared.plan(constants)
        gap = SearchSolver(prepared).predict(shots).gap
        missed.append(np.count_nonzero(gap > np.abs(weights[0] - weights[1])[is_close] + 3))
    assert len(shots) > 300 and missed[0] <= missed[1] + len(shots) / 100
