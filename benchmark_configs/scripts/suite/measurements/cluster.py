"""Two Dask workers against two local ones. Everything listens on 127.0.0.1 only."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from distributed import Client

import sinterkit
from sinterkit.studies.collect.cluster.pool import ClusterPool
from sinterkit.studies.collect.pool import shard_planning
from sinterkit.studies.collect.pool.collection import Collection
from sinterkit.studies.collect.running import StudyRun
from sinterkit.studies.config.study import read_study

from ..cases import Result

WORKERS = 2
PRIVATE = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
WITHOUT_MONITORS = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
}


def ignore(text: str) -> None:
    pass


def new_study(root: Path, decoder: str, shots: int) -> Path:
    config = Path(tempfile.mkdtemp(dir=root), "study.toml")
    config.write_text(
        f'decoders = "{decoder}"\nmax_shots = {shots}\nfigures = []\n[[circuits]]\n'
        'family = "surface_code"\ndistance = 5\nnoise = "si1000"\np = 0.003'
    )
    return config


@contextlib.contextmanager
def loopback_cluster(root: Path, settings: dict[str, str]) -> Iterator[Client]:
    address_file = Path(tempfile.mkdtemp(dir=root), "scheduler.json")
    commands = ["scheduler --port 0", *["worker --nthreads 1 --no-nanny"] * WORKERS]
    with contextlib.ExitStack() as stack:
        for command in commands:
            arguments = [*f"{command} {PRIVATE}".split(), "--scheduler-file", str(address_file)]
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments],
                stderr=subprocess.DEVNULL,
                env=os.environ | settings,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
        with Client(scheduler_file=str(address_file)) as client:
            client.wait_for_workers(WORKERS, timeout=120)
            client.run(exec, "import sinterkit")  # once in a worker's life, so not part of a run
            yield client


def timed_run(root: Path, shots: int, client: Client | None) -> Result:
    """The time includes starting the decoding processes and compiling."""
    config = new_study(root, "correlated-matching", shots)
    began = time.perf_counter()
    if client is None:
        results = sinterkit.run_study(config, config.parent, WORKERS)
    else:
        results = sinterkit.run_on_cluster(client, config, out=config.parent)
    return {"errors": results[0].errors, "seconds": time.perf_counter() - began}


def measure_shards(root: Path, client: Client, num_shards: int) -> Result:
    """Shards of one shot, which are all overhead. The costs include Dask's background work."""
    config = new_study(root, "vacuous", 2 * num_shards)  # a worker's first shard has a few shots
    study = read_study(config)
    clocks: list[tuple[float, float]] = []

    def read_clocks() -> None:
        scheduler = client.run_on_scheduler(time.process_time)
        clocks.append((scheduler, time.process_time()))

    with (
        mock.patch.object(shard_planning, "_LONGEST_SECONDS", 1e-9),
        contextlib.closing(ClusterPool(client, {}, note=ignore, progress=ignore)) as pool,
    ):

        def clocked(planner: Any) -> Generator[Any, None, None]:
            for number, report in enumerate(Collection(pool, ignore).reports(planner)):
                if number in (0, num_shards):
                    read_clocks()
                yield report

        StudyRun(study, config.parent, note=ignore, progress=ignore).complete(clocked)
    scheduler, own = ((end - start) / num_shards for start, end in zip(*clocks, strict=True))
    return {"scheduler": scheduler, "client": own}


def cluster_speed(*, shots: int, shards: int) -> Result:
    """Local runs come first and last, so that a drift favours neither, and with Dask stopped."""
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        first = timed_run(root, shots, None)
        with loopback_cluster(root, {}) as client:
            seconds_per_shard = measure_shards(root, client, shards)
            as_installed = timed_run(root, shots, client)
        with loopback_cluster(root, WITHOUT_MONITORS) as client:
            without_monitors = timed_run(root, shots, client)
        last = timed_run(root, shots, None)
    runs = [first, as_installed, without_monitors, last]
    return {"runs": runs, "seconds_per_shard": seconds_per_shard}
