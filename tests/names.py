"""The names that the tests of every decoder run over."""

import sinterkit

# Two names for equal settings would only repeat each test.
DISTINCT_NAMES = sorted(
    {decoder: name for name, decoder in reversed(sinterkit.sinter_decoders().items())}.values()
)
