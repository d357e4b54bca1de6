# One network on log-mel bands, in one pass, with no speaker labels.
model: fast
lm_weight: 10
tune: true # It starts from that weight.
beam: 11
max_active: 1000
min_active: 50
skip_pauses: true
merge_threshold: 0.25
look_ahead: true
