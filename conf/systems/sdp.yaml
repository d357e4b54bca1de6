# Dwells predicted from the syllables heard so far: method 4.
model: fvq
dwell_rule: sdp
coverage: 0.99
