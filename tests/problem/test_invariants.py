import numpy as np
import pytest
import scipy.sparse
from ldpc import mod2

from sinterkit.problem.invariants import parity_invariants


@pytest.mark.property
def test_invariants_are_a_basis_of_the_left_null_space():
    random = np.random.RandomState(0)
    for _ in range(200):
        rows, columns = random.randint(1, 40, size=2)
        matrix = (random.rand(rows, columns) < random.uniform(1, 5) / rows).astype(np.uint8)
        invariants = parity_invariants(scipy.sparse.csc_matrix(matrix)).toarray()
        assert not (invariants.astype(int) @ matrix % 2).any()
        assert len(invariants) == rows - mod2.rank(matrix)
        assert not len(invariants) or mod2.rank(invariants) == len(invariants)
