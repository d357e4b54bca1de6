# The stochastic segment model, searched at every frame.
model: ssm
max_active: 400
