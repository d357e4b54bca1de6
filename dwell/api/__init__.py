"""The public Python names, and the work behind each command."""
