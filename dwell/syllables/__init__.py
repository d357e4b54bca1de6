"""Syllable detection and partition, with no model."""
