"""Streams give the answers of `decode`, and keep going after a mistake."""

import numpy as np
import pytest
import stim

import sinterkit
from names import DISTINCT_NAMES
from sinterkit import SinterkitError
from truth import noisy_circuit, random_model, sample


def streamed(compiled, shots, random, longest):
    stream, first, settled = compiled.stream(shots=len(shots)), 0, [0]
    while first < shots.shape[1]:
        end = first + random.randint(longest + 1)
        stream.push(shots[:, first:end])
        first = min(end, shots.shape[1])
        assert settled[-1] <= stream.settled <= first
        settled.append(stream.settled)
    result = stream.finish()
    assert stream.settled == shots.shape[1] and (stream.observables == result.observables).all()
    assert result.errors is None and np.isnan(result.weight).all()
    return result, settled[-1]


def assert_same(result, expected):
    for field in ("observables", "status", "gap"):
        np.testing.assert_array_equal(getattr(result, field), getattr(expected, field))


@pytest.mark.parametrize("name", DISTINCT_NAMES)
def test_every_decoder_answers_at_the_end(name):
    circuit = noisy_circuit()
    dem, shots = circuit.detector_error_model(decompose_errors=True), sample(circuit, 5)[0]
    compiled = sinterkit.decoder(name).compile_decoder_for_dem(dem=dem)
    result, settled = streamed(compiled, shots, np.random.RandomState(0), 9)
    assert settled == 0
    assert_same(result, compiled.decode(shots))


@pytest.mark.property
def test_awkward_models_stream_as_they_decode():
    for seed in range(20):
        dem, random = random_model(seed), np.random.RandomState(seed)
        shots = random.rand(seed % 4, dem.num_detectors) < 0.4
        compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem)
        assert_same(streamed(compiled, shots, random, 3)[0], compiled.decode(shots))


@pytest.mark.property
@pytest.mark.parametrize("is_flat", [False, True], ids=["looped", "flat"])
def test_a_long_experiment_settles_on_the_way(is_flat):
    circuit = noisy_circuit("color_code:memory_xyz", rounds=3000, p=0.001)
    dem, shots = circuit.detector_error_model(), sample(circuit, 3)[0]
    compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem.flattened() if is_flat else dem)
    expected = compiled.decode(shots)
    for longest in (13, 5000):
        result, settled = streamed(compiled, shots, np.random.RandomState(0), longest)
        assert settled > 0.75 * dem.num_detectors
        assert_same(result, expected)


def test_the_flips_so_far_are_those_of_the_settled_errors():
    dem = stim.DetectorErrorModel("""
        repeat 5000 {
            error(0.01) D0 L0
            error(0.01) D0 D1
            error(0.01) D1
            error(0.01) D0 D2
            error(0.01) D1 D3
            shift_detectors 2
        }
    """)
    shot = np.zeros((1, dem.num_detectors), dtype=bool)
    shot[0, [3000, 7000]] = True
    stream, seen = sinterkit.Cascade().compile_decoder_for_dem(dem=dem).stream(), set()
    for first in range(0, dem.num_detectors, 50):
        stream.push(shot[:, first : first + 50])
        seen.add(bool(stream.observables[0, 0]))
        assert stream.observables[0, 0] == (3000 < stream.settled <= 7000)
    assert seen == {False, True}


def test_a_mistake_leaves_the_stream_as_it_was():
    dem = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\nerror(0.1) D1")
    compiled = sinterkit.Cascade().compile_decoder_for_dem(dem=dem)
    stream = compiled.stream(shots=2)
    stream.push([[1], [0]])
    for events, error, words in [
        ([1, 0], SinterkitError, r"shape \(2, detectors\)"),
        ([[1]], SinterkitError, r"shape \(2, detectors\)"),
        ([[1, 1, 1], [0, 0, 0]], SinterkitError, "2 are left, not 3"),
        ([[2], [0]], SinterkitError, "0 or 1"),
        ([["1"], ["0"]], TypeError, "dense array"),
    ]:
        with pytest.raises(error, match=words):
            stream.push(events)
    with pytest.raises(SinterkitError, match="Push the other 2"):
        stream.finish()
    stream.push([[1, 1], [1, 0]])
    assert stream.finish().observables.tolist() == [[True], [False]]
    with pytest.raises(SinterkitError, match="0 are left"):
        stream.push([[1], [1]])
    with pytest.raises(SinterkitError, match="number of shots"):
        compiled.stream(shots=-1)
    with pytest.raises(TypeError, match="whole number"):
        compiled.stream(shots=1.0)
