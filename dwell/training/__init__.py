"""Training: rounds of additive statistics for Gaussians, epochs for networks, and the tuning of a system's weights."""
