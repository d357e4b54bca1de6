"""Front ends, which turn samples into frames, and the pipelines that normalise those for a model."""
