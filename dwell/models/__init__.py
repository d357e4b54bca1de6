"""Acoustic models: state tying, and the scorers that give the tied states their likelihoods."""
