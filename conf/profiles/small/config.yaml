# This machine, if it has one or two cores. `dwell run` then uses it unless told otherwise.
cores: all
scheduler: greedy
quiet: [rules, host, reason]
# A network's threads spin while they wait for each other, so here any other program would stall them.
set-threads:
  train_network: 1
  train_convolution: 1
