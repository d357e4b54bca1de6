"""The dwell command, and what the stage scripts share. They parse arguments and print; the work is done in `api`."""
