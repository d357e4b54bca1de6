# The front ends and acoustic models that systems share. A model trains on its source's alignments.
front_ends:
  standard: {}
  perturbed: { speeds: "0.9,1,1.1" }
  bands: { bands: 48, cepstra: false }
  both: { bands: 48 }
  easytalk: { frame_length_ms: 32, frame_shift_ms: 16, pitch: "false" }
  easytalk-pitch: { frame_length_ms: 32, frame_shift_ms: 16 }

models:
  mono: { trainer: mono }
  tri: { trainer: tri, source: mono }
  sat: { trainer: sat, source: tri }
  hybrid: { trainer: network, source: sat, train_front_end: perturbed }
  fast: { trainer: bands, source: sat, front_end: bands, sequence_share: 0.3 }
  adapted: { trainer: adapted, source: sat }
  combined: { trainer: combination, source: adapted, second_source: fast, front_end: both }
  ssm: { trainer: ssm, source: tri }
  ssm-small: { trainer: ssm, source: tri, model_size: 0.34 } # About 1.2 times tri's Gaussians, as in the paper.
  mgcpm: { trainer: mgcpm, source: tri, front_end: easytalk, partition: nonlinear }
  cdcpm: { trainer: cdcpm, source: tri, front_end: easytalk, partition: nonlinear }
  mgcpm-tones: { trainer: mgcpm, source: tri, front_end: easytalk-pitch, partition: nonlinear, syllable_tones: true }
  cdcpm-tones: { trainer: cdcpm, source: tri, front_end: easytalk-pitch, partition: nonlinear, syllable_tones: true }
  fvq: { trainer: fvq, source: tri, partition: linear, syllable_states: 4, syllable_tones: true }
