import numpy as np
import pytest
import stim

import truth
from sinterkit import IntegerProgram, Status, Tesseract


@pytest.fixture(scope="module")
def case():
    circuit = truth.noisy_circuit(distance=5, rounds=4, p=0.006)
    dem, shots = circuit.detector_error_model(), truth.sample(circuit, 200)[0]
    return dem, shots, IntegerProgram().compile_decoder_for_dem(dem=dem).decode(shots).weight


def share_optimal(decoder, case):
    dem, shots, optimal = case
    result = decoder.compile_decoder_for_dem(dem=dem).decode(shots)
    assert not result.status.any()
    assert (result.weight >= optimal - 1e-9).all()
    return np.isclose(result.weight, optimal).mean()


@pytest.mark.property
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"order_method": "bfs"},
        {"order_method": "coordinates", "seed": 3},
        {"no_revisit": False},
        {"beam_climbing": False},
        {"orders": 1},
        {"queue_limit": 3000},
    ],
    ids=str,
)
def test_a_wide_beam_is_nearly_always_optimal(settings, case):
    assert share_optimal(Tesseract(**settings), case) >= 0.98


def test_narrow_settings_cost_accuracy(case):
    narrow = share_optimal(Tesseract(beam=1, orders=1), case)
    assert narrow < share_optimal(Tesseract(beam=1, orders=2), case) < 1
    assert narrow < share_optimal(Tesseract(beam=4, orders=1), case)
    assert share_optimal(Tesseract(detector_penalty=20), case) < share_optimal(Tesseract(), case)


def test_a_full_queue_gives_up_and_warns_under_sinter(case):
    dem, shots, _ = case
    compiled = Tesseract(queue_limit=1).compile_decoder_for_dem(dem=dem)
    result = compiled.decode(shots)
    gave_up = result.status == Status.GAVE_UP
    assert gave_up[shots.sum(axis=1) > 4].all()
    assert np.isnan(result.weight[gave_up]).all() and not result.errors[gave_up].nnz
    packed = np.packbits(shots, axis=1, bitorder="little")
    with pytest.warns(RuntimeWarning, match="gave up"):
        predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    assert np.array_equal(predictions, result.observables)


@pytest.mark.property
def test_a_detector_with_very_many_neighbours_changes_no_answer():
    """The parity of all detectors adds no information, but is too crowded for masks."""
    circuit = truth.noisy_circuit("repetition_code:memory", distance=9, rounds=70, p=0.001)
    dem, shots = circuit.detector_error_model(), truth.sample(circuit, 30)[0]
    count = dem.num_detectors
    lines = []
    for p, fired, _ in truth.listed_errors(dem):
        detectors = [index for index in range(count) if fired >> index & 1]
        detectors += [count] * (len(detectors) % 2)
        lines.append(f"error({p}) " + " ".join(f"D{index}" for index in detectors))
    lines += [f"error(1e-30) D{count} D{count + 1 + index}" for index in range(600)]
    crowded = stim.DetectorErrorModel("\n".join(lines))
    wider = np.hstack([shots, shots.sum(axis=1, keepdims=True) % 2, np.zeros((30, 600))])
    plain = Tesseract(exact=True).compile_decoder_for_dem(dem=dem).decode(shots)
    result = Tesseract(exact=True).compile_decoder_for_dem(dem=crowded).decode(wider)
    assert wider[:, count].any() and not result.status.any()
    np.testing.assert_allclose(result.weight, plain.weight)


@pytest.mark.property
@pytest.mark.parametrize("widest", [9, 16, 24])
def test_wide_errors_are_counted_rightly(widest):
    random = np.random.RandomState(widest)
    for _ in range(20):
        sets = [random.permutation(26)[: random.randint(1, widest + 1)] for _ in range(9)]
        sets += [np.setxor1d(sets[index], sets[index + 1])[:widest] for index in range(3)]
        lines = [
            f"error({random.uniform(0.01, 0.4)}) D" + " D".join(map(str, s)) for s in sets if len(s)
        ]
        dem = stim.DetectorErrorModel("\n".join(lines))
        best = dict(list(truth.likeliest_error_probabilities(dem).items())[:40])
        shots = (np.array(list(best))[:, None] >> np.arange(dem.num_detectors)) & 1
        result = Tesseract(exact=True).compile_decoder_for_dem(dem=dem).decode(shots)
        found = [probability for *_, probability in truth.corrections(dem, result)]
        assert found == pytest.approx(list(best.values()), rel=1e-9, abs=0)


def test_an_answer_does_not_depend_on_the_shots_before(case):
    """A limit this tight turns any stale part of the heuristic into another answer."""
    dem, shots, _ = case
    singles = np.eye(dem.num_detectors, dtype=bool)
    compiled = Tesseract(queue_limit=1).compile_decoder_for_dem(dem=dem)
    first = compiled.decode(singles)
    compiled.decode(np.vstack([shots, np.random.RandomState(0).rand(3000, len(singles)) < 0.2]))
    np.testing.assert_array_equal(first.weight, compiled.decode(singles).weight)
