# One dwell range for all states: method 2.
model: fvq
dwell_rule: sdd
coverage: 0.99
