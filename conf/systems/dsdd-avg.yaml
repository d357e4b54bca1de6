# MGCPM; each dwell lies near the syllable's average so far.
model: mgcpm
dwell_rule: dsdd-avg
keep: 4
transitions: false
definite_segments: true
forward_prediction: true
nbest: 30
