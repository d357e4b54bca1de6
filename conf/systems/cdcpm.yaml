# Centre-distance syllable models with no dwell rule.
model: cdcpm
transitions: false
definite_segments: true
forward_prediction: true
nbest: 30
