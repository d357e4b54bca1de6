# The stochastic segment model, searched at every frame.
model: ssm
max_active: 300
min_active: 20
beam: 12
lm_weight: 18
tune: true # It starts from that weight.
