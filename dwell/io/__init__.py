"""Files in and out: data directories, archives, audio, ARPA, CTM, TextGrid."""
