"""Frame-synchronous, segmental and sequential search."""
