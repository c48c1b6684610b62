"""Error models of many kinds, on which the decoders are audited. See docs/audit.md."""
