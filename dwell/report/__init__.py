"""What people read: the results table, the HTML report, and an alignment's TextGrids and tables."""
