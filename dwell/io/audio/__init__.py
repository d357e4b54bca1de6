"""Recordings of any kind, from files, pipes and programs, read as samples."""
