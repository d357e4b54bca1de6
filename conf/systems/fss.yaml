# Whole syllables (MGCPM) with no dwell rule.
model: mgcpm
transitions: false
definite_segments: true
forward_prediction: true
nbest: 30
