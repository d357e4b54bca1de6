# A CTC head on a pretrained encoder. It learns from transcripts alone, with no Gaussians.
model: ctc
lm_weight: 5
tune: true # It starts from that weight.
skip_pauses: true
pause_probability: 0.999 # The pause is CTC's word delimiter.
