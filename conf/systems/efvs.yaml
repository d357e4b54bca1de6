# CDCPM; every state of a syllable holds an equal feature variance sum.
model: cdcpm
dwell_rule: efvs
keep: 30
count_paths: true
transitions: false
definite_segments: true
forward_prediction: true
nbest: 30
