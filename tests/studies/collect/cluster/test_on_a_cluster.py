"""Studies on real clusters, disturbed in each way that happens to users."""

import contextlib
import json
import math
import os
import re
import shutil
import signal
import sys
from pathlib import Path

import psutil
import pytest
import sinter

import sinterkit
from exact_rates import repetition_circuit, repetition_code
from sinterkit import SinterkitError
from sinterkit.cli import main
from sinterkit.studies.collect.cluster.pool import ClusterPool
from sinterkit.studies.collect.pool import collection
from sinterkit.studies.stats_file import read_stats

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and process groups")

# Every shot is 96 fair coins, so two equal shots would mean a shared seed. The observable is
# hidden from the detectors, so a decoder that predicts no flip fails a quarter of the time.
COINS = (
    "REPEAT 96 {\nX_ERROR(0.5) 1\nMR 1\nDETECTOR rec[-1]\n}\n"
    "X_ERROR(0.25) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
)


@pytest.fixture
def one_worker(cluster):
    cluster.add_worker()
    cluster.wait_for_workers(1)
    return cluster


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("coins.stim").write_text(COINS)
    yield
    sys.modules.pop("cluster_probes", None)


def probe(name):
    return f"{name}@cluster_probes:decoders"


def write_study(decoders, shots, more=""):
    Path("study.toml").write_text(
        f"decoders = {json.dumps(decoders)}\nmax_shots = {shots}\nfigures = []\n"
        f'[[circuits]]\nfiles = "coins.stim"\nrounds = 96\n{more}'
    )
    return str(Path("study.toml").resolve())


def start_client(cluster, config, prelude=""):
    Path("client.txt").write_text("")
    command = ["run", config, "--out", "out", "--scheduler", cluster.address]
    code = f"{prelude}\nfrom sinterkit.cli import main\nsys.exit(main({command}))"
    return cluster.start(code, Path("client.txt").resolve())


def said():
    output = Path("client.txt").read_text()
    assert "Traceback" not in output
    return output


def saved_shots():
    with contextlib.suppress(ValueError):
        return sum(stats.shots for stats in read_stats(Path("out/stats.csv"), print).values())
    return 0


def logged(cluster):
    return [line for path in cluster.logs.glob("*.log") for line in path.read_text().splitlines()]


def is_near(count, trials, rate):
    return abs(count - trials * rate) < 6 * math.sqrt(trials * rate * (1 - rate))


def test_every_kind_of_decoder_from_laptop_to_cluster_and_back(one_worker, monkeypatch, capsys):
    monkeypatch.syspath_prepend(one_worker.folder)
    monkeypatch.setenv("PROBE_LOGS", str(one_worker.logs))
    names = ["tesseract", "vacuous", probe("files"), probe("discards"), probe("refuses")]
    by_errors = '[[circuits]]\nfiles = "coins.stim"\nrounds = 96\nmetadata = { c = "by_errors" }\n'
    by_errors += 'decoders = "vacuous"\nmax_shots = 1e12\nmax_errors = %d\n'
    gaps = '[[circuits]]\nfiles = "coins.stim"\nrounds = 96\ndecoders = "frontier"\ngaps = true\n'
    locally = ["run", "study.toml", "--workers", "1"]

    write_study(names, 100, gaps + by_errors % 10)
    assert main(locally) == 0
    capsys.readouterr()
    write_study(names, 4000, gaps + by_errors % 5000)
    results = sinterkit.run_study("study.toml", scheduler=one_worker.address)
    notes = capsys.readouterr().err
    assert notes.count("Warning: a hard shot") == notes.count(": not for me") == 1

    *by_shots, by_gap, stopped = results
    assert by_gap.custom_counts == {  # odds of 3 to 1 are 4.8 dB
        "failure:4": by_gap.errors,
        "success:4": 4000 - by_gap.errors,
    }
    assert [(stats.decoder, stats.shots) for stats in by_shots] == [(n, 4000) for n in names[:4]]
    assert 5000 <= stopped.errors < 5000 + 1024
    assert all(is_near(stats.errors, stats.shots - stats.discards, 0.25) for stats in results)
    assert is_near(by_shots[-1].discards, 4000, 0.5)

    write_study(names, 4001, gaps + by_errors % 5000)
    assert main(locally) == 0
    saved = sinter.read_stats_from_csv_files("results/study/stats.csv")
    assert sorted(stats.shots for stats in saved) == sorted([*[4001] * 5, stopped.shots])
    for run in json.loads(Path("results/study/record.json").read_text())["runs"]:
        assert [skip["decoder"] for skip in run["skipped"]] == [probe("refuses")]
        assert probe("refuses") not in [task["decoder"] for task in run["tasks"]]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("raises", "a bug"),
        ("starves", "out of memory"),
        ("dies", r"exit code 7\) on .* That has happened 2"),
    ],
)
def test_a_decoder_that_fails_stops_the_run_and_spares_the_worker(
    one_worker, monkeypatch, name, message
):
    monkeypatch.syspath_prepend(one_worker.folder)
    monkeypatch.setattr(ClusterPool, "most_crashes", 2)
    workers = one_worker.client.nthreads()
    with pytest.raises(SinterkitError, match=f"running {name}@.*{message}"):
        sinterkit.run_on_cluster(one_worker.client, write_study([probe(name)], 100))
    assert one_worker.client.nthreads() == workers


def test_a_shard_that_kills_every_worker_stops_the_run(cluster, wait_until):
    patience = f"import {collection.__name__} as module\nmodule._MOST_LOSSES_IN_A_ROW = 2"
    client = start_client(cluster, write_study([probe("kills")], 100), patience)
    for _ in range(2):
        worker = cluster.add_worker()
        wait_until(lambda worker=worker: not worker.is_alive())
    wait_until(lambda: not client.is_alive())
    assert client.exitcode == 2 and re.search("running kills@.* 2 times in a row", said())


def test_workers_and_clients_come_and_go(cluster, wait_until):
    config = write_study([probe("records")], 10**12)
    hold = cluster.logs / "hold"

    client = start_client(cluster, config)
    wait_until(lambda: "Waiting for some" in said())
    cluster.add_worker(threads=2)
    wait_until(lambda: len(list(cluster.logs.glob("*.log"))) == 2)
    wait_until(lambda: len(Path("out/stats.csv").read_text().splitlines()) > 4)
    assert logged(cluster).count("compile records") == 2  # once per runner, not per shard

    hold.touch()  # stops each runner in the middle of its shard
    wait_until(lambda: len(list(cluster.logs.glob("*.held"))) == 2)
    runners = [int(path.name.split(".")[0]) for path in cluster.logs.glob("*.held")]
    client.kill()
    wait_until(lambda: not any(map(psutil.pid_exists, runners)))
    wait_until(lambda: not any(cluster.client.has_what().values()))

    # Enough for each of three runners to get a shard of the shortest length.
    kept, budget = Path("out/stats.csv").read_text(), saved_shots() + 3000
    victim = cluster.add_worker()
    cluster.wait_for_workers(2)
    earlier = set(cluster.logs.glob("*.log"))
    client = start_client(cluster, write_study([probe("records")], budget))
    wait_until(lambda: len(set(cluster.logs.glob("*.log")) - earlier) == 3)
    victim.kill()
    wait_until(lambda: "left while running records@" in said())
    hold.unlink()
    wait_until(lambda: not client.is_alive())
    assert client.exitcode == 0 and "Resuming" in said()
    assert saved_shots() == budget and Path("out/stats.csv").read_text().startswith(kept)

    # What the survivors decoded is exactly what was added: nothing is lost or counted twice.
    survivors = set(cluster.logs.glob("*.log")) - earlier
    survivors -= set(cluster.logs.glob(f"*.{victim.pid}.log"))
    assert sum(len(path.read_text().splitlines()) - 1 for path in survivors) == 3000
    shots = [line for line in logged(cluster) if line != "compile records"]
    assert len(set(shots)) == len(shots) >= budget


def test_wrong_workers_then_ctrl_c_then_the_scheduler_dies(cluster, wait_until, capsys):
    command = ["run", write_study(["vacuous"], 10**12), "--scheduler", cluster.address]
    bare = cluster.add_worker(has_sinterkit=False)
    cluster.wait_for_workers(1)
    assert main(command) == 2
    assert "has no sinterkit" in capsys.readouterr().err and not Path("results").exists()
    bare.kill()

    cluster.add_worker()
    client = start_client(cluster, command[1])
    wait_until(saved_shots)
    other = Path("other/sinterkit").resolve()
    shutil.copytree(Path(sinterkit.__file__).parent, other)
    with (other / "registry.py").open("a") as file:
        file.write("# another commit of the same version\n")
    stranger = cluster.add_worker(first_on_path=other.parent)
    wait_until(lambda: re.search("Leaving out .* sinterkit source .* the client has", said()))
    stranger.kill()
    os.killpg(client.pid, signal.SIGINT)
    wait_until(lambda: not client.is_alive())
    assert client.exitcode == 130 and "resumes" in said()

    before = saved_shots()
    client = start_client(cluster, command[1])
    wait_until(lambda: saved_shots() > before)
    cluster.client.close()
    cluster.scheduler.kill()
    wait_until(lambda: not client.is_alive())
    assert client.exitcode == 2 and re.search("Lost the scheduler .* resumes", said())


def test_rare_events_are_estimated_on_the_workers(one_worker):
    repetition_circuit(5, 1e-5).to_file("r=1.stim")
    config = {"decoders": "pymatching", "max_shots": 100, "circuits": {"files": "r=1.stim"}}
    config |= {"rare_events": True, "rare_precision": 0.05, "figures": []}
    (stats,) = results = sinterkit.run_on_cluster(one_worker.client, config, out="out")
    *_, last = map(json.loads, Path("out/estimates.jsonl").read_text().splitlines())
    assert (stats.shots, last["strong_id"]) == (100, stats.strong_id)
    assert last["reached_precision"]
    assert last["rate"] == pytest.approx(repetition_code(5, 1e-5)[1], rel=0.1)
    assert isinstance(results, list) and results.rows()[0]["rate"] == last["rate"]
    for scheduler in (one_worker.client, one_worker.address):
        assert sinterkit.run_study(config, "out", scheduler=scheduler).rows() == results.rows()
