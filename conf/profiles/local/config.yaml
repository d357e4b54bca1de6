# This machine. `dwell run` uses it unless told otherwise.
cores: all
scheduler: greedy
quiet: [rules, host, reason]
