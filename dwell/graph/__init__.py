"""The search graph."""
