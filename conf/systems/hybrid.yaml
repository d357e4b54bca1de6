# Speaker-adapted triphones, scored by a network and by Gaussians together.
model: hybrid
lm_weight: 11
tune: true # It starts from that weight.
