# The front ends and acoustic models that systems share. A model trains on its source's alignments.
front_ends:
  standard: {}
  toneless: { pitch: "false" }
  perturbed: { speeds: "0.9,1,1.1" }
  bands: { bands: 48, cepstra: false }
  both: { bands: 48 }
  rough-cepstra: { scenes_for: groups }
  rough-bands: { bands: 48, cepstra: false, scenes_for: utterances }
  encoded: { is_encoded: true, thinned: true }
  rough-encoded: { is_encoded: true, thinned: true, scenes_for: utterances }
  bands-and-encoded: { is_encoded: true, thinned: true, bands: 48 }
  encoded-and-bands: { is_encoded: true, thinned: true, later_bands: 48 }
  cepstra-and-encoded: { is_encoded: true, with_cepstra: true }
  easytalk: { frame_length_ms: 32, frame_shift_ms: 16, pitch: "false" }
  easytalk-pitch: { frame_length_ms: 32, frame_shift_ms: 16 }

models:
  mono: { trainer: mono }
  aligner: { trainer: aligner, front_end: toneless }
  pretrained-aligner: { trainer: aligner, front_end: cepstra-and-encoded }
  tri: { trainer: tri, source: mono }
  sat: { trainer: sat, source: tri }
  hybrid: { trainer: network, source: sat, train_front_end: perturbed }
  halves: { trainer: halves, source: sat }
  fast: { trainer: bands, source: halves, front_end: bands, train_front_end: rough-bands, sequence_share: 0.15 }
  bands: { trainer: bands, source: sat, front_end: bands, train_front_end: rough-bands, sequence_share: 0.3 }
  adapted: { trainer: adapted, source: sat, train_front_end: rough-cepstra }
  combined: { trainer: combination, source: adapted, second_source: bands, front_end: both }
  head: { trainer: head, source: halves, front_end: encoded, train_front_end: rough-encoded, sequence_share: 0.3 }
  pretrained: { trainer: combination, source: fast, second_source: head, second_weight: 3, front_end: bands-and-encoded }
  ctc: { trainer: ctc, front_end: encoded-and-bands, train_front_end: rough-encoded }
  ssm: { trainer: ssm, source: tri }
  ssm-small: { trainer: ssm, source: tri, model_size: 0.34 } # About 1.2 times tri's Gaussians, as in the paper.
  mgcpm: { trainer: mgcpm, source: tri, front_end: easytalk, partition: nonlinear }
  cdcpm: { trainer: cdcpm, source: tri, front_end: easytalk, partition: nonlinear }
  mgcpm-tones: { trainer: mgcpm, source: tri, front_end: easytalk-pitch, partition: nonlinear, syllable_tones: true }
  cdcpm-tones: { trainer: cdcpm, source: tri, front_end: easytalk-pitch, partition: nonlinear, syllable_tones: true }
  fvq: { trainer: fvq, source: tri, partition: linear, syllable_states: 4, syllable_tones: true }

# With only minutes of speech, Gaussians from a flat start align too badly to teach a network. These models then take the
# place of those with the same names.
from_minutes:
  tied: { trainer: tying, source: pretrained-aligner }
  tied-halves: { trainer: halves, source: tied }
  tied-fast: { trainer: bands, source: tied-halves, front_end: bands, train_front_end: rough-bands, sequence_share: 0.15 }
  head: { trainer: head, source: tied-halves, front_end: encoded, train_front_end: rough-encoded, sequence_share: 0.3 }
  pretrained: { trainer: combination, source: tied-fast, second_source: head, second_weight: 3, front_end: bands-and-encoded }
