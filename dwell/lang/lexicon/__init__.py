"""Pronunciations: reading and guessing them, and spelling transcripts in a model's units."""
