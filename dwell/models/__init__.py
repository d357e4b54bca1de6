"""Emission models and state tying."""
