"""From a detector error model to the matrices that decoders work on."""
