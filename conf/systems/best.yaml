# Two networks and the adapted Gaussians together. With no audio to make bands from, the model is `adapted`.
model: combined
lm_weight: 10
tune: true # It starts from that weight.
network_weight: 0.85
skip_pauses: true
look_ahead: true
length_weight: 0.25
