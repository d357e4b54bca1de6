"""Model folders: writing, reading and checking them, their older formats, and the cache of graphs."""
