"""`SoftReadout`, against circuits that have each shot's misreadings as noise."""

import pickle

import numpy as np
import pytest
import stim
from zoo.devices import gaussian_readout, with_misreading

import sinterkit
from sinterkit import SinterkitError, SoftReadout, Status, circuits
from sinterkit.problem.measurements import measurement_symptoms
from truth import noisy_circuit

CIRCUIT = noisy_circuit(rounds=2, p=0.01)
SWEPT = stim.Circuit("""
    CX sweep[0] 0 sweep[1] 1 sweep[2] 2
    M 0 1 2
    DETECTOR rec[-3] rec[-2]
    DETECTOR rec[-2] rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-1]
""")


def with_own_misreadings(circuit, chances):
    result, left = stim.Circuit(), iter(np.minimum(chances, 1 - chances))
    for operation in circuit.flattened():
        if operation.num_measurements:
            for target in operation.targets_copy():
                result.append(operation.name, [target], next(left))
        else:
            result.append(operation)
    return result


@pytest.mark.parametrize("name", ["integer-program", "tesseract:exact=true"])
def test_each_shot_gets_the_correction_of_its_own_circuit(name):
    chances = gaussian_readout(CIRCUIT.compile_sampler(seed=1).sample(25), 0.1, seed=1)
    result = SoftReadout(CIRCUIT, name).decode(chances)
    events, measured = CIRCUIT.compile_m2d_converter().convert(
        measurements=chances > 0.5, separate_observables=True
    )
    assert (result.measured_observables == measured).all() and events.any(axis=1).sum() > 15
    for shot, own in enumerate(chances):
        dem = with_own_misreadings(CIRCUIT, own).detector_error_model()
        exact = sinterkit.IntegerProgram().compile_decoder_for_dem(dem=dem).decode([events[shot]])
        assert result.weight[shot] == pytest.approx(exact.weight[0], abs=1e-4)
        assert (result.observables[shot] == exact.observables[0]).all()


@pytest.mark.parametrize("family", [circuits.surface_code, circuits.color_code])
def test_soft_readout_fails_far_less_than_hard(family):
    circuit = family(distance=5, rounds=3, noise=circuits.uniform(0.0005))
    chances = gaussian_readout(circuit.compile_sampler(seed=1).sample(3000), 0.06, seed=1)
    soft = SoftReadout(circuit).decode(chances)
    events = circuit.compile_m2d_converter().convert(
        measurements=chances > 0.5, append_observables=False
    )
    dem = with_misreading(circuit, 0.06).detector_error_model()
    hard = sinterkit.Cascade().compile_decoder_for_dem(dem=dem).decode(events)
    soft_failures, hard_failures = (
        (each.observables != soft.measured_observables).sum() for each in (soft, hard)
    )
    assert soft_failures < 0.6 * hard_failures


@pytest.mark.property
@pytest.mark.parametrize("seed", range(10))
def test_a_measurement_flips_what_stim_says(seed):
    random = np.random.default_rng(seed)
    steps = ["M 0 !1", "MPP X0*X1", "MPAD 0 1", "HERALDED_ERASE(0.1) 0", "MZZ 0 1", "CX rec[-1] 0"]

    def block():
        lines = []
        for step in random.choice(steps, 4):
            records = " ".join(f"rec[-{back}]" for back in random.integers(1, 5, 3))
            lines += [
                step,
                f"DETECTOR[rec] {records}",
                f"OBSERVABLE_INCLUDE({len(lines) % 4}) rec[-2]",
            ]
        return "\n".join(lines)

    circuit = stim.Circuit(f"M 0 1 2 3\n{block()}\nREPEAT 3 {{\n{block()}\n}}")
    size = circuit.num_measurements
    flips = circuit.compile_m2d_converter(skip_reference_sample=True).convert(
        measurements=np.eye(size, dtype=bool), append_observables=True
    )
    assert (flips == measurement_symptoms(circuit).toarray().T).all()


@pytest.mark.parametrize("name", sorted(sinterkit.sinter_decoders()))
def test_every_decoder_takes_sweep_bits_and_certain_results(name):
    readout = pickle.loads(pickle.dumps(SoftReadout(SWEPT, name)))
    chances = [[0.999, 0.6, 0.6], [0.999, 0.4, 0.4], [1, 1, 0.5], [1, 1, 0], [1, 1, 1]]
    result = readout.decode(chances, sweep_bits=[[1, 1, 1]] * 4 + [[0, 0, 0]])
    assert result.observables[:, 0].tolist() == [False, True, True, False, False]
    assert result.measured_observables[:, 0].tolist() == [False, True, True, True, True]
    assert (result.status == Status.IMPOSSIBLE).tolist() == [False, False, False, True, False]


def test_batches_change_nothing(monkeypatch):
    chances = gaussian_readout(CIRCUIT.compile_sampler(seed=1).sample(50), 0.1, seed=1)
    readout = SoftReadout(CIRCUIT, sinterkit.Cascade())
    whole = readout.decode(chances)
    monkeypatch.setattr("sinterkit.devices.soft_readout._CHANCES_PER_BATCH", 170)
    pieces = readout.decode(chances)
    assert (whole.gap == pieces.gap).all() and (whole.errors != pieces.errors).nnz == 0
    assert readout.decode(chances[:0]).observables.shape == (0, 1)


def test_an_observable_of_paulis_is_not_reported_as_measured():
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) Z0")
    result = SoftReadout(circuit).decode([[0.99], [0.6]])
    assert result.measured_observables is None and result.observables.tolist() == [[True], [False]]


@pytest.mark.parametrize(
    "chances, sweeps, error, message",
    [
        ([[0, 0]], [[0, 0, 0]], SinterkitError, r"shape \(shots, 3\)"),
        ([[0, np.nan, 0]], [[0, 0, 0]], SinterkitError, "measurement 1 in shot 0 is nan"),
        ([[0, 0, -0.7]], [[0, 0, 0]], SinterkitError, "from 0 to 1"),
        ([[0j, 0, 0]], [[0, 0, 0]], TypeError, "real numbers"),
        ([[0, 0, 0]], None, SinterkitError, "uses 3 sweep bits"),
        ([[0, 0, 0]], [[0, 0, 0]] * 2, SinterkitError, r"shape \(1, 3\)"),
        ([[0, 0, 0]], [[0, 0, 2]], SinterkitError, "0 or 1"),
    ],
)
def test_bad_shots_are_refused(chances, sweeps, error, message):
    with pytest.raises(error, match=message):
        SoftReadout(SWEPT).decode(chances, sweep_bits=sweeps)


def test_a_model_or_a_foreign_decoder_is_refused():
    with pytest.raises(TypeError, match="which measurements"):
        SoftReadout(CIRCUIT.detector_error_model())
    with pytest.raises(TypeError, match="other packages"):
        SoftReadout(CIRCUIT, object())
