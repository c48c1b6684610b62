"""Checks the arguments of the public functions that draw shots of a model."""

import numpy as np
import sinter
import stim

from ..any_decoder import find_decoder
from ..arrays import Bools
from ..exceptions import SinterkitError
from ..problem import error_model
from ..problem.matrices import as_array


def model_of(given: object) -> stim.DetectorErrorModel:
    if isinstance(given, sinter.Task):
        raise TypeError(
            "Pass the task's circuit or its detector_error_model, not the task. If it is "
            "post-selected, also give its detectors as postselect."
        )
    return error_model.model_of(given)


def decoder_of(given: object) -> sinter.Decoder:
    if isinstance(given, str):
        return find_decoder(given)
    decodes = hasattr(given, "compile_decoder_for_dem") or hasattr(given, "decode_via_files")
    if isinstance(given, type) or not decodes:
        raise TypeError(
            f"Expected a sinter.Decoder or its name, such as sinterkit.Cascade() or 'cascade', got "
            f"{given!r}. A sampler or a compiled decoder will not do."
        )
    return given


def mask_of(postselect: object, num_detectors: int) -> Bools | None:
    if postselect is None:
        return None
    mask = as_array("postselect", postselect)
    if mask.dtype != np.bool_ and mask.size:
        raise TypeError(
            f"postselect must hold one bool for each detector, not {mask.dtype}. For a list of "
            "detectors, write numpy.isin(range(dem.num_detectors), detectors). Unpack sinter's "
            "mask with numpy.unpackbits(mask, count=dem.num_detectors, bitorder='little') == 1."
        )
    if mask.shape != (num_detectors,):
        raise SinterkitError(
            f"postselect must have shape ({num_detectors},), one bool for each detector, not "
            f"{mask.shape}."
        )
    return np.array(mask, dtype=np.bool_)
