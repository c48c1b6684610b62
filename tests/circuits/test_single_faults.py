"""From distance 5 up, a decoder corrects every single fault of a generated circuit."""

from functools import partial

import numpy as np
import pytest

import sinterkit
from sinterkit import circuits

GENERATORS = {
    "surface": partial(circuits.surface_code, distance=5, rounds=5),
    "color": partial(circuits.color_code, distance=5, rounds=5),
    "cnot": partial(circuits.transversal_cnot, distance=5, rounds=2),
    "bicycle": partial(circuits.bivariate_bicycle, code=72, rounds=2),
}


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("noise", [circuits.si1000(0.002), circuits.uniform(0.002)], ids=repr)
@pytest.mark.parametrize("generate", GENERATORS.values(), ids=GENERATORS)
def test_every_single_fault_is_corrected(generate, noise, basis):
    model = generate(basis=basis, noise=noise).detector_error_model(flatten_loops=True)
    each_fault = np.packbits(np.eye(model.num_errors, dtype=bool), axis=1, bitorder="little")
    detectors, observables, _ = model.compile_sampler(seed=0).sample(
        model.num_errors, bit_packed=True, recorded_errors_to_replay=each_fault
    )
    assert observables.any()
    decoder = sinterkit.decoder("tesseract:beam=5:orders=1").compile_decoder_for_dem(dem=model)
    predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=detectors)
    np.testing.assert_array_equal(predictions, observables)
