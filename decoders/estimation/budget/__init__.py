"""What a fair sample of failures says about the noise of a circuit."""
