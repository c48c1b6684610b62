"""What real devices need: a model fitted to their shots, and soft readout."""
