"""Measurements, run by hand. `run.py` is the command."""
