"""Spreads a batch of shots over threads, with one solver each."""

import os
import threading
from collections import Counter
from collections.abc import Callable, Sequence

from ..arrays import Packed
from .batch_size import BatchSize
from .odds import Odds
from .solver import Answers, Progress, Solver, joined

SHOTS_PER_BLOCK = 64  # a piece is whole blocks, so that vector lanes stay full
_SECONDS_PER_PIECE = 0.05


def usable_cpus() -> int:
    """How many CPUs this process may run on. sinter pins each of its workers to one."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_threads(solvers: Sequence[Solver]) -> Solver:
    return solvers[0] if len(solvers) == 1 else ThreadedSolver(solvers)


class ThreadedSolver(Solver):
    """Gives the answers of any one of its solvers, which must be alike and share no scratch space.

    The clock decides only how a batch is cut, and no answer depends on that.
    """

    def __init__(self, solvers: Sequence[Solver]) -> None:
        self.solvers, self.threads, self.takes_odds = solvers, len(solvers), solvers[0].takes_odds
        # After Ctrl-C a thread finishes its piece unattended, and the next batch must wait for it.
        self._locks = [threading.Lock() for _ in solvers]
        self._piece_size = BatchSize(
            seconds=_SECONDS_PER_PIECE, fewest=SHOTS_PER_BLOCK, multiple_of=SHOTS_PER_BLOCK
        )

    def solve(self, syndromes: Packed) -> Answers:
        return self._spread(lambda solver, shots: solver.solve(syndromes[shots]), len(syndromes))

    def predict(self, syndromes: Packed) -> Answers:
        return self._spread(lambda solver, shots: solver.predict(syndromes[shots]), len(syndromes))

    def solve_weighted(self, syndromes: Packed, odds: Odds) -> Answers:
        return self._spread(
            lambda solver, shots: solver.solve_weighted(syndromes[shots], odds[shots]), len(odds)
        )

    def progress(self, num_shots: int) -> Progress | None:
        return self.solvers[0].progress(num_shots)

    @property
    def work(self) -> Counter[str]:
        return sum((solver.work for solver in self.solvers), Counter())

    def _spread(self, call: Callable[[Solver, slice], Answers], num_shots: int) -> Answers:
        batch = _Batch(num_shots, len(self.solvers))
        if batch.num_threads <= 1:
            with self._locks[0]:
                return call(self.solvers[0], slice(num_shots))
        failures: list[BaseException] = []

        def work(thread: int) -> None:
            with self._locks[thread]:
                while (piece := batch.take(self._piece_size.shots)) is not None:
                    with self._piece_size.timing(piece.stop - piece.start):
                        batch.answers[piece.start] = call(self.solvers[thread], piece)

        def work_in_background(thread: int) -> None:
            try:
                work(thread)
            except BaseException as failure:
                failures.append(failure)
                batch.abandon()

        # Only the main thread sees Ctrl-C, and Python waits at exit for a ThreadPoolExecutor's
        # threads, but not for daemons. One block took Tesseract 8 s on a colour code of distance 7.
        # multiprocessing's ThreadPool has daemons, but took 5 ms to start and stop, against 0.2 ms.
        others = [
            threading.Thread(target=work_in_background, args=[thread], daemon=True)
            for thread in range(1, batch.num_threads)
        ]
        try:
            for other in others:
                other.start()
            work(0)
            for other in others:
                while other.is_alive():
                    other.join(0.1)  # on Windows only a timed wait lets Ctrl-C through
        finally:
            batch.abandon()
        if failures:
            raise failures[0]
        return joined([batch.answers[start] for start in sorted(batch.answers)])


class _Batch:
    """Hands out consecutive pieces, and keeps their answers by their first shot."""

    def __init__(self, num_shots: int, max_threads: int) -> None:
        self._num_shots = num_shots
        self._start = 0
        self._lock = threading.Lock()
        self.num_threads = min(max_threads, self._blocks_left())
        self.answers: dict[int, Answers] = {}

    def take(self, most_shots: int) -> slice | None:
        with self._lock:
            if (left := self._blocks_left()) <= 0:
                return None
            # Pieces shrink towards the end, so that the threads finish together.
            blocks = min(most_shots // SHOTS_PER_BLOCK, -(-left // self.num_threads))
            start, self._start = self._start, self._start + blocks * SHOTS_PER_BLOCK
            return slice(start, min(self._start, self._num_shots))

    def abandon(self) -> None:
        with self._lock:
            self._start = self._num_shots

    def _blocks_left(self) -> int:
        return -((self._start - self._num_shots) // SHOTS_PER_BLOCK)
