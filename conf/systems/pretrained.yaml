# A head on a pretrained encoder, and the network of `fast` beside it. The encoder is downloaded once.
model: pretrained
lm_weight: 10
tune: true # It starts from that weight.
beam: 11
max_active: 700
widen: true
min_active: 50
skip_pauses: true
merge_threshold: 0.25
look_ahead: true
