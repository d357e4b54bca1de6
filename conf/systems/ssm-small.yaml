# The segment model with about as many Gaussians as `tri`.
model: ssm-small
max_active: 300
min_active: 20
beam: 12
lm_weight: 18
tune: true # It starts from that weight.
