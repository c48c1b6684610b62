"""The planner against simulated runners, which return in any order and lose shards."""

import math
import random

import pytest
import sinter
import stim

from sinterkit.studies.collect.jobs import Job
from sinterkit.studies.collect.pool.shard_planning import ShardPlanner
from sinterkit.studies.config.study import Budget
from sinterkit.studies.stats_file import add_to


def job(number, budget):
    task = sinter.Task(
        circuit=stim.Circuit(),
        detector_error_model=stim.DetectorErrorModel(),
        decoder="vacuous",
        json_metadata=number,
    )
    return Job(str(number), task, None, budget)


def simulate(jobs, num_runners, seed, *, speed=1000, shots_an_error=100):
    """Returns the totals, the shards that were counted, and the number of compilations."""
    rng, totals, shards, compilations = random.Random(seed), {}, [], 0
    planner, last_jobs, running = ShardPlanner(jobs, totals), [None] * num_runners, {}
    while not planner.is_finished():
        for runner in set(range(num_runners)) - set(running):
            if not (order := planner.next_order(last_jobs[runner], num_runners)):
                break
            compilations += order.strong_id != last_jobs[runner]
            running[runner], last_jobs[runner] = order, order.strong_id
        order = running.pop(rng.choice(list(running)))
        if rng.random() > 0.1:
            shots = min(
                order.shots, order.errors * shots_an_error, math.ceil(order.seconds * speed)
            )
            shards.append(
                sinter.TaskStats(
                    strong_id=order.strong_id,
                    decoder="vacuous",
                    json_metadata=None,
                    shots=shots,
                    errors=shots // shots_an_error,
                    seconds=shots / speed,
                )
            )
            add_to(totals, shards[-1])
        planner.settle(order)
    assert not running  # no shard is left out for being late
    return [totals[job.task.strong_id()] for job in jobs], shards, compilations


@pytest.mark.parametrize("num_runners", [1, 3, 50])
@pytest.mark.parametrize("seed", range(3))
def test_shots_are_met_exactly_and_errors_nearly(num_runners, seed):
    budgets = [Budget(1, 1), Budget(7, 7), Budget(123_457, 123_457), Budget(10**12, 500)]
    totals, _, _ = simulate([job(*entry) for entry in enumerate(budgets)], num_runners, seed)
    assert [stats.shots for stats in totals[:3]] == [1, 7, 123_457]
    assert 500 <= totals[3].errors <= 600


def test_runners_stay_with_the_job_that_they_have_compiled():
    jobs = [job(number, Budget(100_000, 100_000)) for number in range(20)]
    _, shards, compilations = simulate(jobs, 2, seed=0)
    assert len(shards) > 400 and compilations <= 22


@pytest.mark.parametrize(("num_runners", "seconds"), [(2, 5), (120, 6)])
@pytest.mark.parametrize("speed", [2, 1_000_000])
def test_shards_are_sized_by_time(num_runners, seconds, speed):
    shots = 12 * num_runners * seconds * speed
    _, shards, _ = simulate([job(0, Budget(shots, shots))], num_runners, seed=0, speed=speed)
    lengths = sorted(shard.seconds for shard in shards)
    assert lengths[-1] == lengths[len(lengths) * 3 // 4] == seconds
