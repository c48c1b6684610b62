"""Linear algebra over GF(2), on vectors held as the bits of integers.

The basis found here becomes a circuit's observables, and sinter keys stored statistics by the
circuit's text. So the choice must not depend on the version of a library.
"""

from collections.abc import Sequence

from ..arrays import extend_span, null_space


def kernel_modulo_rows(matrix: Sequence[int], rows: Sequence[int], *, width: int) -> list[int]:
    """A basis of the kernel of `matrix`, modulo the span of `rows`."""
    span: dict[int, int] = {}
    for row in rows:
        extend_span(span, row)
    return [vector for vector in null_space(matrix, width) if extend_span(span, vector)]
