import numpy as np
from zoo import models

import sinterkit


def test_a_hopeless_shot_of_a_dense_model_gives_up_after_few_nodes():
    """Each node of such a model costs thousands of times what a circuit's does."""
    random = np.random.RandomState(0)
    checks = (random.rand(160, 400) < 0.3).astype(np.uint8)
    compiled = sinterkit.Tesseract().compile_decoder_for_dem(dem=models.classical(checks, 0.05))
    result = compiled.decode((random.rand(1, 400) < 0.08) @ checks.T % 2)
    assert result.status.tolist() == [sinterkit.Status.GAVE_UP]
    assert compiled.solver.work["nodes"] < 1000
