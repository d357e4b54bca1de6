# A dwell range for each state: method 3.
model: fvq
dwell_rule: per-state
coverage: 0.99
