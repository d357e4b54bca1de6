"""Judge the words that a search has found: whether they are speech at all, and how likely each is to be right."""
