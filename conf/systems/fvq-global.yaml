# One dwell range for all states: method 2.
model: fvq
dwell_rule: sdd
keep: 3
