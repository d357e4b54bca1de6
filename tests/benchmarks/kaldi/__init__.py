"""Kaldi as a peer: an LDA+MLLT recogniser, trained and timed with the programs of conda-forge's package."""
