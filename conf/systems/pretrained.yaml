# A head on a pretrained encoder, and the network of `fast` beside it. The encoder is downloaded once.
model: pretrained
lm_weight: 10
tune: true # It starts from that weight.
skip_pauses: true
look_ahead: true
length_weight: 0.25
