"""Linear algebra over GF(2), on vectors held as the bits of integers.

The basis found here becomes a circuit's observables, and sinter keys stored statistics by the
circuit's text. So the choice must not depend on the version of a library.
"""

from collections.abc import Sequence

from ..arrays import extend_span, members


def kernel_modulo_rows(matrix: Sequence[int], rows: Sequence[int], *, width: int) -> list[int]:
    """A basis of the kernel of `matrix`, modulo the span of `rows`."""
    span: dict[int, int] = {}
    for row in rows:
        extend_span(span, row)
    return [vector for vector in _kernel(matrix, width) if extend_span(span, vector)]


def _kernel(matrix: Sequence[int], width: int) -> list[int]:
    # Each column sits above a bit that names it. Where the columns cancel, the names remain.
    columns = [1 << index for index in range(width)]
    for height, row in enumerate(matrix):
        for index in members(row):
            columns[index] |= 1 << width + height
    span: dict[int, int] = {}
    for column in columns:
        extend_span(span, column)
    return [vector for highest, vector in span.items() if highest < width]
