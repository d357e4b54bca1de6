"""Frame-synchronous search, for hidden Markov models."""
