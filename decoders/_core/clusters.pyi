from collections.abc import Callable

import numpy as np
import numpy.typing as npt

from ..arrays import BinaryMatrix, Indices

class Clusters:
    def __init__(
        self, *, check_matrix: BinaryMatrix, class_keys: npt.NDArray[np.uint64]
    ) -> None: ...
    def logical(self, size: int, pause: Callable[[], None]) -> Indices | None: ...
