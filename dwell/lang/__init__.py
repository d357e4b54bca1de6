"""Lexicons, syllabification, transcripts and n-grams."""
