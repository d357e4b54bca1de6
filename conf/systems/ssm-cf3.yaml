# The segment model, coarse to fine in steps of 3 frames.
model: ssm
max_active: 300
min_active: 20
cf_step: 3
coarse_scores: true
beam: 12
lm_weight: 18
tune: true # It starts from that weight.
