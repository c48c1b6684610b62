"""Fits the cascade's constants on half of the zoo's kinds. See docs/audit.md."""

import argparse
import itertools
import math
import multiprocessing
import re
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from zoo import kinds

from sinterkit import DecodingProblem
from sinterkit.arrays import Bools, Floats, Indices, Selection
from sinterkit.auditing.alternatives import CLEARLY_HEAVIER, Alternatives, logical_excess
from sinterkit.estimation.faults import FaultModel
from sinterkit.files.output import write_whole
from sinterkit.logicals.search import LogicalSearch
from sinterkit.methods.cascade.constants import Constants, Family
from sinterkit.methods.cascade.fitted import FITTED
from sinterkit.methods.cascade.search_solver import PreparedSearch, SearchSolver
from sinterkit.methods.cascade.table_solver import prepared_tables
from sinterkit.problem.folding import FoldedModel, fold
from sinterkit.problem.reduction import reductions

TABLE = Path(__file__).resolve().parents[2] / "decoders" / "methods" / "cascade" / "fitted.py"

# The aim. A shot's loss is that of its gap as a forecast, and more if it fails or could have won.
_NATS_PER_FAILURE, _NATS_PER_AVOIDABLE = 2, 6
# Twice the work must buy 2% less loss, or 7% at real devices' noise, where users need most shots.
_PRICES_OF_WORK = {"plain": 0.03, "quiet": 0.1}
_BELIEFS_PER_COLUMN = 800  # so many updates take about as long as eliminating a column
_STANDARD_ERRORS = 1.5  # by which a step must gain
_LEAST_GAIN = 0.003  # a smaller one may hide a loss that is too rare for these shots to show
_STEP = 1.3
_MOST_SHOTS = 100_000

Way = Literal["plain", "quiet", "sifted", "planted"]

_QUIET = [
    kinds.Model("quiet-surface", 9, 0.001, kinds.surface),
    kinds.Model("quiet-colour", 9, 0.001, kinds.colour),
    kinds.Model("quiet-bicycle", 90, 0.001, kinds.bicycle_one_basis),
]
# These guard against failures that are too rare for these samples. Tests hold them instead.
_FIXED = {"suspect_confirmations", "dense_degree", "piece_share", "saving_quietness"}
_FIXED.add("polish_belief")  # it changes no class and no gap
_SHARES = {"doubt_decay", "strain_decay", "fresh_share", "screen_trust"}


class Outcome(NamedTuple):
    losses: Floats
    work: float
    failures: int
    avoidable: int


class Sample:
    """Fixed shots of one model: enough for 100 failures, or as many as the seconds allow.

    Few of those failures are avoidable. So a *sifted* sample keeps, of many more shots, those that
    a very short search fails. Quiet shots hardly ever fail, so half of a light logical error can be
    *planted* in each. Only the avoidable failures of these two kinds of sample mean anything.
    """

    def __init__(self, source: kinds.Model, seconds: float, way: Way = "plain") -> None:
        self.way: Way = "quiet" if source in _QUIET and way == "plain" else way
        problem = DecodingProblem.from_dem(source.dem())
        self._model = model = next(reductions(fold(problem), "sum")).model
        self._search = PreparedSearch(model, "balanced")
        self._alternatives = Alternatives(model)
        self._known: dict[int, list[Indices]] = {}
        self._outcomes: dict[str, Outcome] = {}
        random, solver = np.random.RandomState(0), SearchSolver(self._search)
        logicals = _light_logicals(model) if way == "planted" else []
        sieve = _sieve(self._search)
        errors: list[Indices] = []
        drawn, failures, spent, is_searched = 0, 0, 0.0, prepared_tables(model) is None
        while is_searched and failures < 100 and spent < seconds and drawn < _MOST_SHOTS:
            more = _drawn(model.probabilities, drawn // 4 + 1, random)
            drawn += len(more)
            for place in range(len(more) if way == "planted" else 0):
                logical = random.permutation(logicals[random.randint(len(logicals))])
                more[place] = np.setxor1d(more[place], logical[: (len(logical) + 1) // 2])
            if way == "sifted":
                more = list(itertools.compress(more, self._failed(sieve, more)))
            began = time.process_time()
            failures += self._failed(solver, more).sum() * (way != "planted")
            spent += time.process_time() - began
            errors += more
        self._errors = Selection.of_lists(errors)
        self.is_telling = failures >= 3 or source in _QUIET

    def _failed(self, solver: SearchSolver, errors: list[Indices]) -> Bools:
        batch = Selection.of_lists(errors)
        predicted = solver.predict(batch.xor_of(self._model.check_matrix)).observables
        return (predicted != batch.xor_of(self._model.observable_matrix)).any(axis=1)

    def outcome(self, constants: Constants) -> Outcome:
        self._search.plan(constants)
        key = repr(self._search.schedule)
        if key not in self._outcomes:
            self._outcomes[key] = self._decoded(SearchSolver(self._search))
        return self._outcomes[key]

    def _decoded(self, solver: SearchSolver) -> Outcome:
        model = self._model
        syndromes = self._errors.xor_of(model.check_matrix)
        predicted = solver.predict(syndromes)
        work = solver.work["columns"] + solver.work["beliefs"] / _BELIEFS_PER_COLUMN
        failed = (predicted.observables != self._errors.xor_of(model.observable_matrix)).any(axis=1)
        losses = np.logaddexp(0, np.where(failed, 1, -1) * predicted.gap)
        losses = (losses + _NATS_PER_FAILURE * failed) * (self.way in ("plain", "quiet"))
        corrections, avoidable = solver.solve(syndromes[failed]).columns, 0
        for place, shot in enumerate(np.flatnonzero(failed).tolist()):
            if shot not in self._known:
                self._known[shot] = self._alternatives.of(self._errors.of_shot(shot))
            ours = corrections.of_shot(place)
            if any(
                logical_excess(model, ours, other) > CLEARLY_HEAVIER for other in self._known[shot]
            ):
                losses[shot] += _NATS_PER_AVOIDABLE
                avoidable += 1
        return Outcome(losses, work, int(failed.sum()), avoidable)


def _sieve(search: PreparedSearch) -> SearchSolver:
    """Stops at the first level. It is far from any fit, so that it favours none."""
    search.plan(FITTED._replace(passes=2, glance_columns_per_error=6, screen_caution=4))
    (glance, look), joint = search.schedule.screen, search.schedule.joint[0]
    search.schedule = search.schedule._replace(
        screen=(glance, look._replace(doubt=-1e6)),
        joint=(joint._replace(doubt=-1e6),),
        is_dense=0 * search.schedule.is_dense > 0,
    )
    sieve = SearchSolver(search)
    search.plan(FITTED)
    return sieve


def _drawn(chances: Floats, count: int, random: np.random.RandomState) -> list[Indices]:
    """Each error happens as often as a Poisson process of the right rate strikes it at all."""
    rates = np.cumsum(-np.log1p(-chances))
    return [
        np.unique(np.searchsorted(rates, rates[-1] * random.rand(size))).astype(np.int32)
        for size in random.poisson(rates[-1], count)
    ]


def _light_logicals(model: FoldedModel) -> list[Indices]:
    faults = FaultModel(model.problem)
    assert faults.num_columns == model.num_columns
    search, random = LogicalSearch(faults), np.random.default_rng(0)
    found = faults.lightest_distinct(
        Selection.stacked([search.find(random) for _ in range(32)]), 2000
    )
    return [found.of_shot(index) for index in range(found.size)]


_samples: list[Sample] = []  # of one worker


def _load(sources: list[kinds.Model], seconds: float) -> None:
    samples = [Sample(source, seconds) for source in sources]
    samples += [
        Sample(source, seconds, "planted")
        if source in _QUIET
        else Sample(source, 2 * seconds, "sifted")
        for source in sources
    ]
    _samples.extend(sample for sample in samples if sample.is_telling)


def _outcomes(constants: Constants) -> list[tuple[Way, Outcome]]:
    return [(sample.way, sample.outcome(constants)) for sample in _samples]


class Judge:
    """Each worker keeps its own models, so that it finds each shot's alternatives once."""

    def __init__(self, sources: list[kinds.Model], seconds: float, workers: int) -> None:
        spawn = multiprocessing.get_context("spawn")
        shares = [
            [each for place, each in enumerate(sources) if (place + place // 4) % workers == worker]
            for worker in range(workers)
        ]
        self._pools = [ProcessPoolExecutor(1, spawn, _load, (share, seconds)) for share in shares]

    def outcomes(self, constants: Constants) -> list[tuple[Way, Outcome]]:
        running = [pool.submit(_outcomes, constants) for pool in self._pools]
        return [outcome for future in running for outcome in future.result()]


def gain(old: list[tuple[Way, Outcome]], new: list[tuple[Way, Outcome]]) -> tuple[float, float]:
    """By how much the aim improves on the same shots, and the standard error of that."""
    counts = Counter(way for way, _ in old)
    total = variance = 0.0
    for (way, before), (_, after) in zip(old, new, strict=True):
        total += _PRICES_OF_WORK.get(way, 0) * math.log(before.work / after.work) / counts[way]
        if way != "quiet":
            # A model with hardly a failure must not outweigh the others.
            scale = before.losses.sum() + 10 * _NATS_PER_AVOIDABLE
            if way != "plain":
                scale = (before.failures + 10) * _NATS_PER_AVOIDABLE
            changes = (before.losses - after.losses) / (scale * max(counts[way], counts["plain"]))
            total += changes.sum()
            variance += changes @ changes
    return total, math.sqrt(variance)


def names() -> Iterator[tuple[str, ...]]:
    """The two families' constants come last, since the others change what they should be."""
    yield from ((name,) for name in Constants._fields[2:] if name not in _FIXED)
    yield from ((family, name) for family in Constants._fields[:2] for name in Family._fields)


def stepped(table: Constants | Family, name: tuple[str, ...], direction: int) -> Constants | Family:
    value = getattr(table, name[0])
    if name[1:]:
        value = stepped(value, name[1:], direction)
    elif isinstance(value, int):
        value = max(value + direction * max(round(value * (_STEP - 1)), 1), 1)
    elif name[0] in _SHARES:
        value = round(value ** (_STEP**-direction), 2)
    else:
        value = float(f"{value * _STEP**direction:.3g}")
    return table._replace(**{name[0]: value})


def source_of(constants: Constants) -> str:
    def lines(table: Constants | Family, indent: str) -> Iterator[str]:
        for name, value in table._asdict().items():
            if isinstance(value, Family):
                yield from [f"{indent}{name}=Family(", *lines(value, 2 * indent), f"{indent}),"]
            else:
                yield f"{indent}{name}={value},"

    head = '"""`benchmark_configs/scripts/fit_cascade.py` starts from these, and rewrites them."""'
    imports = "from .constants import Constants, Family"
    return "\n".join(
        [head, "", imports, "", "FITTED = Constants(", *lines(constants, " " * 4), ")\n"]
    )


def summary(outcomes: list[tuple[Way, Outcome]]) -> str:
    failures, avoidable = np.sum([outcome[2:] for _, outcome in outcomes], axis=0)
    priced = [outcome for way, outcome in outcomes if way in _PRICES_OF_WORK]
    work = math.exp(np.mean([math.log(each.work / len(each.losses)) for each in priced]))
    return f"{failures} failures, {avoidable} avoidable, {work:.0f} columns' work a shot"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=1, help="through all the constants")
    parser.add_argument("--seconds", type=float, default=0.45, help="of decoding, for each model")
    parser.add_argument("--only", default="", help="only the constants that match this regex")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=TABLE, help="rewritten after each step")
    options = parser.parse_args()
    sources = [model for model in kinds.MODELS if not model.is_held_out]
    judge = Judge(sources + _QUIET, options.seconds, options.workers)
    best, outcomes = FITTED, judge.outcomes(FITTED)
    print(f"At first: {summary(outcomes)}", flush=True)
    write_whole(options.out, source_of(best).encode())
    for name in options.sweeps * [
        each for each in names() if re.search(options.only, ".".join(each))
    ]:
        for direction in (1, -1):
            kept = best
            while (tried := stepped(best, name, direction)) != best:
                mean, error = gain(outcomes, tried_outcomes := judge.outcomes(tried))
                label = f"{'.'.join(name)} {'up' if direction > 0 else 'down'}"
                print(
                    f"{label}: gains {mean:.2%} ± {error:.2%}; {summary(tried_outcomes)}",
                    flush=True,
                )
                if mean <= _STANDARD_ERRORS * error + _LEAST_GAIN:
                    break
                best, outcomes = tried, tried_outcomes
                write_whole(options.out, source_of(best).encode())
            if best != kept:
                break
    print(f"At last: {summary(outcomes)}")


if __name__ == "__main__":
    main()
