"""Fitting a model to real and to simulated shots, and soft readout."""

import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import stim
from zoo.devices import gaussian_readout, scattered, with_misreading

import sinterkit
from sinterkit.arrays import Bools, pack
from sinterkit.problem.error_model import error_model
from sinterkit.problem.reading import read_dem
from sinterkit.problem.rewriting import with_probabilities

from ..cases import Result
from ..sources import Source, build, public_folder
from .commands import run_with_peak


def sycamore_fit(*, decoder: str, rounds: int, fitted_on: int) -> Result:
    """It fits on every second shot from `fitted_on`, and counts the failures of the others."""
    folder = public_folder("SINTERKIT_SYCAMORE", f"sycamore_d5_r{rounds}")
    calibrated = stim.DetectorErrorModel.from_file(folder / "calibrated.dem").flattened()
    events = stim.read_shot_data_file(
        path=folder / "detection_events.b8", format="b8", num_detectors=calibrated.num_detectors
    )
    judged = slice(1 - fitted_on, None, 2)
    truth, network = (
        stim.read_shot_data_file(path=folder / name, format="01", num_observables=1)[judged]
        for name in ("true.01", "tensor_network.01")
    )
    given = read_dem(calibrated).probabilities
    equal = with_probabilities(calibrated, np.full_like(given, given.mean()))
    with warnings.catch_warnings(action="ignore"):  # of leakage's correlations
        fits = [sinterkit.fit_model(start, events[fitted_on::2]) for start in (equal, calibrated)]
    models = [equal, fits[0], calibrated, fits[1]]
    return {
        "shots": len(truth),
        "network": int((network != truth).sum()),
        "failures": [_failures(decoder, model, events[judged], truth) for model in models],
    }


def scattered_fit(
    *, decoder: str, circuit: Source, drifts: bool, fitted_on: int, shots: int
) -> Result:
    """Failures with the unscattered model, the fitted one and the true one."""
    nominal = build(circuit)
    device = scattered(nominal, 3, drifts=drifts, seed=1)
    sampler, start = device.compile_detector_sampler(seed=1), error_model(nominal)
    fitted = sinterkit.fit_model(start, sampler.sample(fitted_on))
    events, truth = sampler.sample(shots, separate_observables=True)
    models = [start, fitted, error_model(device)]
    return {"failures": [_failures(decoder, model, events, truth) for model in models]}


def fit_command(*, circuit: Source, shots: int) -> Result:
    """The whole process, from its start, on a device whose gates are scattered."""
    with tempfile.TemporaryDirectory() as name:
        folder, built = Path(name), build(circuit)
        built.to_file(folder / "circuit.stim")
        sampler = scattered(built, 3, drifts=False, seed=1).compile_detector_sampler(seed=1)
        sampler.sample_write(shots, filepath=folder / "shots.b8", format="b8")
        return run_with_peak("fit --circuit circuit.stim --in shots.b8 --out fitted.dem", folder)


def soft_readout(*, decoder: str, circuit: Source, misreading: float, shots: int) -> Result:
    """Failures with hard readout, with soft readout, and compiled for each shot's chances."""
    built = build(circuit)
    results = built.compile_sampler(seed=1).sample(shots)
    chances = gaussian_readout(results, misreading, seed=1)
    converter = built.compile_m2d_converter()
    events, truth = converter.convert(measurements=chances > 0.5, separate_observables=True)
    hard = _failures(decoder, error_model(with_misreading(built, misreading)), events, truth)

    readout, began = sinterkit.SoftReadout(built, decoder), time.process_time()
    soft = (readout.decode(chances).observables != truth).any(axis=1).sum()
    soft_seconds, began = time.process_time() - began, time.process_time()

    listed, settings, each = readout._compiled.model.problem.listed, sinterkit.decoder(decoder), 0
    own = listed.probabilities[: -built.num_measurements]
    for shot, misread in enumerate(np.minimum(chances, 1 - chances)):
        problem = sinterkit.DecodingProblem.from_listed(
            replace(listed, probabilities=np.append(own, misread))
        )
        predicted = settings.compile(problem).decode(events[shot : shot + 1]).observables
        each += int((predicted != truth[shot]).any())
    seconds = [soft_seconds, time.process_time() - began]
    return {"failures": [hard, int(soft), each], "seconds": seconds}


def _failures(decoder: str, dem: stim.DetectorErrorModel, events: Bools, truth: Bools) -> int:
    predicted = sinterkit.decoder(decoder).compile(dem).predict_packed(pack(events))[0]
    return int((predicted != pack(truth)).any(axis=1).sum())
