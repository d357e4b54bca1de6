"""What the Snakefile needs to plan a run."""
