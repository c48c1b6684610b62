"""The planner of descents, on simulated workers."""

from types import SimpleNamespace

import pytest

from made_up_descents import descent
from sinterkit.estimation.summary import summarize
from sinterkit.studies.collect.pool.descent_planning import DescentPlanner
from sinterkit.studies.config.study import RareBudget


def simulate(budget, *, runners, points=1):
    """Returns each point's descents, and the most orders that were open at once."""
    jobs = [
        SimpleNamespace(task=SimpleNamespace(strong_id=lambda key=key: key), rare_budget=budget)
        for key in map(str, range(points))
    ]
    descents, running, busiest = {}, [], 0
    planner = DescentPlanner(jobs, descents)
    while not planner.is_finished():
        while len(running) < runners and (order := planner.next_order(None, runners)):
            running.append(order)
        busiest = max(busiest, len(running))
        order = running.pop(0)
        spread = min(30 / order.effort**0.5, 0.99)
        done = descent(
            effort=order.effort,
            rates=(1e-9 * (1 - spread), 1e-9 * (1 + spread)) * 4,
            unevenness=1000 / order.effort,
            seconds=order.effort / 1000,
        )
        assert done.seconds <= order.seconds
        descents.setdefault(order.strong_id, []).append(done)
        planner.settle(order)
    assert not running
    return list(descents.values()), busiest


def test_one_point_is_shared_among_runners_without_much_waste():
    (alone,), _ = simulate(RareBudget(0.02, 1e9), runners=1)
    (shared,), busiest = simulate(RareBudget(0.02, 1e9), runners=16)
    assert busiest == 16
    assert summarize(alone).is_within(0.02) and summarize(shared).is_within(0.02)
    assert sum(each.effort for each in shared) < 2 * sum(each.effort for each in alone)


@pytest.mark.parametrize("runners", [1, 3, 50])
def test_each_point_uses_most_of_its_time_and_no_more(runners):
    points, _ = simulate(RareBudget(1e-4, 200), runners=runners, points=4)
    assert len(points) == 4
    assert all(140 < sum(each.seconds for each in descents) <= 200 for descents in points)
