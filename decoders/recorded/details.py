"""The CSV that has a line for each shot."""

import numpy as np

from ..arrays import Bools
from ..result import Decoded, Status

_STATUS_NAMES = np.array([Status(value).name for value in range(len(Status))], dtype=object)


def details_csv(decoded: Decoded, failed: Bools | None, first_shot: int) -> bytes:
    """The first shot of all is preceded by the header."""
    count = len(decoded.status)
    columns = {
        "shot": ("%d", range(first_shot, first_shot + count)),
        "status": ("%s", _STATUS_NAMES[decoded.status].tolist()),
        "weight": ("%.9g", decoded.weight.tolist()),
        "gap": ("%.9g", decoded.gap.tolist()),
    }
    if failed is not None:
        columns["failed"] = ("%d", failed.tolist())
    # One formatting of the whole table is much faster than one for each line.
    cells: list[object] = [None] * (count * len(columns))
    for place, (_, values) in enumerate(columns.values()):
        cells[place :: len(columns)] = values
    line = ",".join(pattern for pattern, _ in columns.values()) + "\n"
    header = "" if first_shot else ",".join(columns) + "\n"
    return (header + line * count % tuple(cells)).encode()
