"""Training, as rounds of additive statistics."""
