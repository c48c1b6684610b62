"""The time and memory of converting a model and of compiling a decoder. Linux only."""

import re
import time
from pathlib import Path

import sinterkit
from sinterkit.problem.error_model import error_model

from ..cases import Result
from ..sources import Source, build


def conversion(*, circuit: Source) -> Result:
    dem = build(circuit).detector_error_model()
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before, began = megabytes("VmRSS"), time.process_time()
    columns = len(sinterkit.DecodingProblem.from_dem(dem).probabilities)
    seconds = time.process_time() - began
    return {"columns": columns, "seconds": seconds, "megabytes": megabytes("VmHWM") - before}


def footprint(*, circuit: Source, decoder: str, shots: int) -> Result:
    """The seconds until the decoder is ready, and the process's peak after those shots."""
    built = build(circuit)
    dem, began = error_model(built), time.process_time()
    compiled = sinterkit.decoder(decoder).compile_decoder_for_dem(dem=dem)
    seconds = time.process_time() - began
    compiled.decode(built.compile_detector_sampler(seed=1).sample(shots))
    return {"seconds": seconds, "megabytes": megabytes("VmHWM")}


def megabytes(field: str) -> int:
    status = Path("/proc/self/status").read_text()
    return round(int(re.findall(rf"{field}:\s*(\d+)", status)[0]) / 1024)
