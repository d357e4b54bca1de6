# One network on log-mel bands, in one pass, with no speaker labels.
model: fast
lm_weight: 10
tune: true # It starts from that weight.
beam: 10
max_active: 500
widen: true
min_active: 50
skip_pauses: true
merge_threshold: 0.35
look_ahead: true
