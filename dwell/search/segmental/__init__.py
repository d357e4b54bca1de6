"""Segmental search, for the stochastic segment model."""
