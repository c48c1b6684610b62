"""How time and memory follow the model, the shots, the threads and the workers."""

from statistics import fmean

from .. import text
from ..cases import Case
from ..exhibit import Exhibit, Shown, total
from ..measurements.cluster import cluster_speed
from ..measurements.commands import decode_command
from ..measurements.footprint import conversion, footprint
from ..measurements.sampling import give_ups, more_rounds, one_at_a_time, renumbered
from ..sources import BICYCLE, CAPACITY, COLOUR, SURFACE, ours, title


def _labels(run: Shown) -> list[object]:
    return [f"`{run.decoder}`", title(run.circuit), run.circuit["p"]]


def _rounds(runs: list[Shown]) -> str:
    rows = []
    for run in runs:
        short, long = run.seconds_per_shot
        rounds = text.listed([run.circuit["rounds"], run.times * run.circuit["rounds"]])
        times = text.milliseconds([short, long], 1)
        rows.append([*_labels(run), rounds, times, text.rounded(long / short)])
    return text.table("Decoder | Circuit | p | Rounds | ms per shot | Ratio", rows)


def _numbering(runs: list[Shown]) -> str:
    given, shuffled = total(runs, "failures")
    ratios = text.span(run.seconds[1] / run.seconds[0] for run in runs)
    return f"{shuffled:,} failures against {given:,}, in {ratios} times the time"


def _latency(run: Shown) -> str:
    median, tail = text.rounded(1e3 * run.median), text.rounded(1e3 * run.percentile_99)
    return f"{median} ms at the median and {tail} ms at the 99th percentile"


def _conversion(runs: list[Shown]) -> str:
    return ", and ".join(
        f"{text.duration(run.seconds)} and {run.megabytes} MB for {run.columns:,} columns"
        for run in runs
    )


def _footprints(runs: list[Shown]) -> str:
    return text.table(
        "Decoder | Circuit | p | Seconds to compile | Peak of the process, MB",
        ([*_labels(run), text.rounded(run.seconds), run.megabytes] for run in runs),
    )


def _recorded(runs: list[Shown]) -> str:
    few, many, threaded = runs
    return (
        f"{text.duration(few.seconds)} and {few.megabytes} MB for {few.shots:,} shots, and "
        f"{text.duration(many.seconds)} and {many.megabytes} MB for {many.shots:,}, or "
        f"{text.duration(threaded.seconds)} on {threaded.threads} threads"
    )


def _cluster(measured: Shown) -> str:
    local = fmean(measured.runs[index]["seconds"] for index in (0, -1))
    usual, quiet = (local / run["seconds"] for run in measured.runs[1:3])
    return f"{usual:.0%} of the throughput, or {quiet:.0%} with Dask's monitors turned down"


def _shards(measured: Shown) -> str:
    costs = measured.seconds_per_shard
    scheduler, client = (text.rounded(1e3 * costs[name]) for name in ("scheduler", "client"))
    return f"the scheduler {scheduler} ms of CPU and the client {client} ms"


_GROSS = ours(BICYCLE, 144, 0.001)
_CLUSTER = Case(cluster_speed, quiet=True, shots=1_500_000, shards=400)

EXHIBITS = {
    "rounds": Exhibit(
        [
            Case(more_rounds, quiet=True, decoder=decoder, circuit=circuit, shots=shots, times=10)
            for decoder, circuit, shots in [
                ("cascade", ours(SURFACE, 11, 0.001), 3200),
                ("cascade", ours(COLOUR, 7, 0.001), 6400),
                ("cascade", _GROSS, 1280),
                ("cascade", ours(COLOUR, 7, 0.001, rounds=70), 1280),
                ("frontier", ours(COLOUR, 5, 0.001), 1000),
            ]
        ],
        _rounds,
    ),
    "numbering": Exhibit(
        [
            Case(renumbered, quiet=True, decoder=decoder, circuit=circuit, shots=shots)
            for decoder, circuit, shots in [
                ("cascade", ours(SURFACE, 5, 0.002), 20_000),
                ("cascade", ours(COLOUR, 5, 0.002), 6000),
                ("frontier", ours(SURFACE, 5, 0.003), 4000),
                ("frontier", ours(COLOUR + CAPACITY, 13, 0.1, "bit_flip"), 1000),
            ]
        ],
        _numbering,
    ),
    "latency": Exhibit(
        Case(one_at_a_time, quiet=True, circuit=_GROSS, decoder="cascade", shots=1000), _latency
    ),
    "conversion": Exhibit(
        [Case(conversion, quiet=True, circuit=_GROSS | {"rounds": rounds}) for rounds in (12, 120)],
        _conversion,
    ),
    "footprints": Exhibit(
        [
            Case(footprint, quiet=True, decoder=decoder, circuit=circuit, shots=shots)
            for decoder, circuit, shots in [
                ("cascade", _GROSS, 2000),
                *[(name, _GROSS, 6) for name in ("tesseract", "frontier")],
                ("cascade", ours(SURFACE, 21, 0.003), 256),
                ("libra", ours(SURFACE, 11, 0.002), 2000),
            ]
        ],
        _footprints,
    ),
    "recorded": Exhibit(
        [
            Case(
                decode_command,
                quiet=True,
                circuit=ours(SURFACE, 7, 0.001),
                decoder="cascade",
                shots=shots,
                threads=threads,
            )
            for shots, threads in [(50_000, 1), (500_000, 1), (500_000, 2)]
        ],
        _recorded,
    ),
    "give-ups": Exhibit(
        [
            Case(give_ups, decoder=name, circuit=ours(SURFACE, 15, 0.004), shots=8)
            for name in ("tesseract", "frontier", "cascade")
        ],
        lambda runs: f"{text.joined(run.gave_up for run in runs)} of {runs[0].shots}",
    ),
    "cluster": Exhibit(_CLUSTER, _cluster),
    "shard-cost": Exhibit(_CLUSTER, _shards),
}
