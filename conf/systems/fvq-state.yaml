# A dwell range for each state: method 3.
model: fvq
dwell_rule: per-state
keep: 3
