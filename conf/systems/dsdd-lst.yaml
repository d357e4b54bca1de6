# MGCPM; each dwell lies near the one before.
model: mgcpm
dwell_rule: dsdd-lst
keep: 4
transitions: false
definite_segments: true
forward_prediction: true
nbest: 30
