# MGCPM; every dwell lies in one range.
model: mgcpm
dwell_rule: sdd
keep: 4
transitions: false
definite_segments: true
forward_prediction: true
nbest: 30
