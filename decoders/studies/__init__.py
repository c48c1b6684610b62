"""Running decoders on circuits and reporting the results. Private."""
