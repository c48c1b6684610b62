"""The shot handling that all decoders share."""

import os

import numpy as np
import pytest
import scipy.sparse
import stim

from sinterkit import DecodingProblem, SinterkitError, Status, Tesseract
from sinterkit._core import parity
from sinterkit.arrays import Selection
from sinterkit.interface.compiled import CompiledDecoder
from sinterkit.interface.route import Route
from sinterkit.interface.solver import Corrections, Solver
from sinterkit.problem.folding import fold
from sinterkit.problem.reduction import Reduction

DEM = stim.DetectorErrorModel("""
    error(0) D0
    error(0.01) D9 L0
    repeat 2 {
        error(0.1) D1
    }
    error(0.02) D2 ^ D9 D2 L0
""")


@pytest.fixture
def compiled():
    return Tesseract().compile_decoder_for_dem(dem=DEM)


def test_errors_are_numbered_as_in_the_flattened_model_by_their_likeliest_member(compiled):
    result = compiled.decode([np.isin(range(10), [1, 9])])
    assert result.errors.shape == (1, 5) and result.errors.indices.tolist() == [2, 4]
    assert result.weight[0] == pytest.approx(np.log(0.82 / 0.18 * 0.9704 / 0.0296))
    assert np.isnan(result.gap[0])


@pytest.mark.parametrize(
    ("shots", "error", "message"),
    [
        (np.zeros(10), SinterkitError, r"pass \[shot\]"),
        (np.zeros((3, 2), dtype=np.uint8), SinterkitError, "decode_shots_bit_packed"),
        (np.zeros((3, 11)), SinterkitError, r"\(shots, 10\), not \(3, 11\)"),
        (np.full((3, 10), 2), SinterkitError, "0 or 1"),
        (np.full((3, 10), np.nan), SinterkitError, "0 or 1"),
        ([[0] * 10, [0]], SinterkitError, "differ in length"),
        ([["0"] * 10], TypeError, "bool or 0/1"),
        (scipy.sparse.csr_matrix((3, 10)), TypeError, "dense"),
    ],
)
def test_wrong_shots_are_refused(compiled, shots, error, message):
    with pytest.raises(error, match=message):
        compiled.decode(shots)


@pytest.mark.parametrize(
    ("shots", "error"),
    [
        (np.zeros((3, 10), dtype=np.uint8), SinterkitError),
        (np.zeros(2, dtype=np.uint8), SinterkitError),
        (np.zeros((3, 2), dtype=bool), TypeError),
        ([[0, 0]], TypeError),
    ],
)
def test_wrong_packed_shots_are_refused(compiled, shots, error):
    with pytest.raises(error, match="bit_packed=True"):
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)


def test_padding_bits_are_ignored_with_a_warning_and_left_as_given(compiled):
    shots = np.array([[0, 0b11111110]], dtype=np.uint8)
    with pytest.warns(RuntimeWarning, match="past the last detector"):
        predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
    assert predictions.tolist() == [[1]] and shots[0, 1] == 0b11111110


def test_a_solvers_wrong_answer_is_never_called_solved():
    class AlwaysTheFirstColumn(Solver):
        def solve(self, syndromes):
            columns = Selection.of_lists([[0]] * len(syndromes))
            return Corrections(columns=columns, gave_up=np.zeros(len(syndromes), dtype=bool))

    model = fold(DecodingProblem.from_dem(DEM))
    compiled = CompiledDecoder(
        Route(Reduction(model), AlwaysTheFirstColumn()),
        description="test",
        route_for=None,
        recompile=None,
    )
    result = compiled.decode(np.eye(10)[[9, 1]])
    assert result.status.tolist() == [Status.SOLVED, Status.GAVE_UP]
    assert np.isnan(result.weight).tolist() == [False, True]


@pytest.mark.property
def test_the_build_checks_bounds_exactly_when_asked():
    assert parity.has_bounds_checks() == (os.environ.get("SINTERKIT_BOUNDS_CHECKS") == "1")
