"""The rounds in which each kind of Gaussian or discrete model is trained."""
