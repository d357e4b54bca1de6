"""Any file: opening, encodings, text tables, and writing that never loses a person's work."""
