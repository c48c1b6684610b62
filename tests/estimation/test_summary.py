"""The interval and the checks, on descents whose runs are made up."""

import math

import numpy as np
import pytest

from made_up_descents import STEADY, descent
from sinterkit.estimation.descent import LEAST_EFFORT
from sinterkit.estimation.planning import next_effort
from sinterkit.estimation.summary import summarize


def test_the_interval_allows_for_skew():
    random = np.random.default_rng(1)
    summaries = [
        summarize([descent(rates=tuple(1e-200 * random.lognormal(-0.5, 1, 8)))])
        for _ in range(1000)
    ]
    assert np.mean([summary.high < 1e-200 for summary in summaries]) < 0.07
    assert np.mean([summary.low > 1e-200 for summary in summaries]) < 0.03


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"rates": (*STEADY[:7], 1e-7)}, "disagree"),
        ({"unevenness": 2.0}, "too small to converge"),
        ({"missed": 1.5}, "too small to converge"),
        ({"at_least": 1e-8}, "blind spot"),
        ({"exclusion": 0.7}, "about 0.70 times"),
    ],
)
def test_each_check_speaks(changes, words):
    assert summarize([descent()]).warnings == ()
    (warning,) = summarize([descent(**changes)]).warnings
    assert words in warning


def test_an_uneven_pilot_is_left_out_once_a_larger_descent_is_even():
    pilot = descent(effort=1024, rates=(1e-12,) * 8, unevenness=5.0)
    assert not summarize([pilot]).is_within(0.3)
    assert summarize([pilot, descent()]) == summarize([descent()])


def test_an_unfinished_descent_gives_bounds():
    summary = summarize([descent(rates=(), at_least=1e-9, at_most=0.01)])
    assert math.isnan(summary.rate)
    assert (summary.low, summary.high) == (1e-9, 0.01)
    assert "Time ran out" in summary.warnings[0]


def test_descents_grow_until_the_precision_or_the_time_is_reached():
    assert next_effort([], precision=0.3, seconds=1) == LEAST_EFFORT
    assert next_effort([descent()], precision=0.3, seconds=math.inf) is None
    assert next_effort([descent()], precision=0.01, seconds=math.inf) > 4096
    assert 1024 < next_effort([descent()], precision=0.01, seconds=5) < 2048
    assert next_effort([descent()], precision=0.01, seconds=0.1) is None


@pytest.mark.parametrize("seconds", np.geomspace(20, 2000, 40))
def test_the_largest_descent_that_fits_outweighs_the_uneven_ones(seconds):
    """Each takes a second for 100 of effort, and only the largest is even."""
    descents = []
    while effort := next_effort(descents, precision=0.3, seconds=seconds):
        descents.append(descent(effort=effort, seconds=effort / 100, unevenness=1))
        seconds -= effort / 100
    largest = max(descents, key=lambda each: each.effort)
    descents[descents.index(largest)] = descent(effort=largest.effort)
    assert not summarize(descents).warnings


def test_failures_out_of_reach_raise_only_the_upper_limit():
    plain, widened = summarize([descent()]), summarize([descent(missed=0.1)])
    assert (widened.rate, widened.low, widened.warnings) == (plain.rate, plain.low, ())
    assert widened.high == pytest.approx(1.1 * plain.high)
    assert next_effort([descent(missed=0.1)], precision=0.05, seconds=math.inf)
