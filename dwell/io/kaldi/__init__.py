"""The files of a Kaldi recipe: archives, lattices, wav.scp rows, ARPA models and dictionaries."""
