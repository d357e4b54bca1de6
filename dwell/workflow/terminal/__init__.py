"""What `dwell run` shows of a run, in place of Snakemake's bookkeeping."""
