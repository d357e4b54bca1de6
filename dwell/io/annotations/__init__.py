"""Timed transcripts: TextGrids, ELAN files, subtitles and CHAT, each read as tiers of labelled spans."""
