"""Back-off n-gram language models: estimating, pruning, storing and scoring."""
