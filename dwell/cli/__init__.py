"""The dwell command, and what the stage scripts share."""
