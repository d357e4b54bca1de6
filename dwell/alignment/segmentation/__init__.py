"""Find which words are spoken, and where: before any phone is placed."""
