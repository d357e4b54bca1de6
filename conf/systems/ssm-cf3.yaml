# The segment model, coarse to fine in steps of 3 frames.
model: ssm
max_active: 400
cf_step: 3
