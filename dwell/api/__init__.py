"""Model folders and their use."""
