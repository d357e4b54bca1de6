$schema: "https://json-schema.org/draft/2020-12/schema"
description: Every configuration key. `stages` names the scripts that take it as a flag.
type: object
additionalProperties: false
properties:
  train: { type: string, description: Training corpus. }
  dev: { type: string, description: "Tuning corpus. Default: a tenth of train." }
  test: { type: string, description: "Test corpora, separated by commas." }
  lexicon: { type: string, description: "Lexicon file or Kaldi dict folder. Default: letters, or for Chinese pypinyin." }
  digraphs: { type: string, description: "With no lexicon, a table of letters that are read together." }
  lm: { type: string, description: "ARPA language model, plain or gzipped." }
  lm_text: { type: string, description: "Text to estimate the language model from. Default: the transcripts." }
  extra_text: { type: string, description: "More sentences, or a word on each line, for the language model and the spellings." }
  rescore_lm: { type: string, description: A second ARPA model to rescore the lattices with. }
  corpus: { type: string, enum: ["", demo, an4, mini-librispeech, librispeech, aishell, thchs30, folder], description: A known corpus. }
  source: { type: string, description: A local copy of that corpus. }
  url: { type: string, stages: [prepare_an4, prepare_librispeech], description: "Where to download from: AN4's archive, or a mirror of OpenSLR." }
  sha256: { type: string, stages: [prepare_an4], description: The checksum that AN4's download must have. }
  systems: { type: string, description: "System names, YAML files or model folders, separated by commas, or all." }
  from_model: { type: string, description: A model folder to go on from. }
  untranscribed: { type: string, description: "A corpus with no transcripts. Each model labels it, and trains on it too." }
  alignments: { type: string, description: "A CTM file, or a folder of those or of TextGrids. Training keeps to their times." }
  cut_recordings: { type: string, enum: [auto, "true", "false"], description: "Cut long training recordings into sentences. auto: if any is over 40 s." }
  shards: { type: integer, minimum: 1, maximum: 10000, stages: [split_data], description: Jobs for each pass over a set. }
  averaged_from_hours: { type: number, minimum: 0, description: "From so much speech, a network trains in shards that are averaged. With less, in one job." }
  overwrite: { type: boolean, description: Let a rerun replace files under exp/ that were edited or added. }

  encoding: { type: string, stages: [prepare_lang, train_cutter, cut_recordings, validate_data, prepare_lm, prepare_folder, label_data, collect_results, align_recordings], description: Encoding of text files that are not Unicode. }
  allow_pipes: { type: boolean, description: "Run the commands in wav.scp. It holds for one run only." }
  tiers: { type: string, stages: [prepare_folder, prepare_lang, train_cutter, cut_recordings, validate_data, align_recordings], description: "The TextGrid or ELAN tiers that hold speech, separated by commas. * stands for any text." }
  skip_tiers: { type: string, stages: [prepare_folder, prepare_lang, train_cutter, cut_recordings, validate_data, align_recordings], description: Tiers to leave out. }
  max_skipped: { type: number, minimum: 0, maximum: 1, stages: [prepare_folder, prepare_lang, train_cutter, cut_recordings, validate_data, compute_features, estimate_durations], description: Share of a set that may be unusable. }
  nuclei: { type: string, stages: [prepare_lang], description: "Syllable nuclei, separated by commas. Default: guessed." }
  language: { type: string, stages: [prepare_lang, align_recordings], description: "One of eSpeak NG's codes, such as en-us. It pronounces in IPA the words that no lexicon gives." }
  keep_case: { type: boolean, stages: [prepare_lang], description: "With no lexicon, capitals are other letters than small ones." }
  guess_words: { type: boolean, stages: [prepare_lang, prepare_lm, align_recordings], description: Guess the pronunciations that the lexicon lacks. }
  vocabulary: { type: string, enum: [auto, open, closed], stages: [prepare_lm], description: Whether words that were never seen are spelt out. }
  lm_order: { type: integer, minimum: 1, maximum: 20, stages: [prepare_lm], description: Order of an estimated language model. }

  sample_rate: { type: integer, minimum: 4000, maximum: 96000, stages: [validate_data, compute_features, encode_audio], description: Audio is resampled to this. }
  frame_length_ms: { type: number, minimum: 10, maximum: 100, stages: [compute_features, encode_audio], description: Frame length. }
  frame_shift_ms: { type: number, minimum: 2, maximum: 50, stages: [compute_features, encode_audio], description: Frame shift. }
  use_energy: { type: boolean, stages: [compute_features], description: Log energy in place of the first cepstrum. }
  dither: { type: number, minimum: 0, stages: [compute_features], description: "Added noise, in 16-bit steps." }
  pitch: { type: string, enum: [auto, "true", "false"], stages: [compute_features], description: "Pitch features. auto: if the lexicon has tones." }

  encoder: { type: string, description: "The encoder of `pretrained`: a name on the Hugging Face hub, a folder, or none." }
  encoder_layers: { type: integer, minimum: 0, maximum: 200, stages: [prepare_encoder], description: "How many of its layers are used. 0: as many as suit its family." }
  rough_copies: { type: integer, minimum: 0, maximum: 100, stages: [compute_features, encode_audio], description: "Rough copies of the speech that networks train on. Over an hour of speech gets fewer." }
  noises: { type: string, description: "A folder of noises or music, for the rough copies." }
  rooms: { type: string, description: "A folder of rooms' impulse responses, for the rough copies." }

  model_size: { type: number, minimum: 0.05, maximum: 20, stages: [train_model, train_convolution, train_network], description: Factor on the sizes that follow from the amount of data. }
  training_effort: { type: number, minimum: 0.05, maximum: 20, stages: [train_model, train_aligner, train_convolution, train_network, continue_training], description: Factor on the number of rounds and epochs. }
  sequence_share: { type: number, minimum: 0, maximum: 1, stages: [train_convolution, train_network, continue_training], description: "The last share of a network's training, which is by lattice-free MMI." }
  seed: { type: integer, minimum: 0, maximum: 2147483647, stages: [train_convolution, train_network, continue_training], description: The seed of a network's first weights and its augmentation. }
  syllable_states: { type: integer, minimum: 2, maximum: 16, stages: [partition_syllables], description: States in a whole-syllable model. }
  syllable_tones: { type: boolean, stages: [partition_syllables], description: Whole-syllable models tell tones apart. }

  word_tree: { type: boolean, stages: [make_graph], description: Words share their prefixes and suffixes in the graph. }
  graph_ngrams: { type: integer, minimum: 0, maximum: 10000000, stages: [make_graph], description: Most n-grams above order 1 in the graph. A larger model is pruned for it and rescores the lattice. }
  pause_probability: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 1, stages: [make_graph], description: The probability of a pause between two words. }

  beam: { type: number, exclusiveMinimum: 0, maximum: 1000000, stages: [tune_system], description: Paths that cost this much more than the best are dropped. }
  max_active: { type: integer, minimum: 1, stages: [tune_system], description: "Most states, or in a segmental search nodes, kept at a frame." }
  count_paths: { type: boolean, stages: [tune_system], description: "max_active counts paths, also those of one state." }
  min_active: { type: integer, minimum: 0, stages: [tune_system], description: "With fewer alive, the beam widens, up to three times." }
  lattice_beam: { type: number, minimum: 0, stages: [tune_system], description: "Beam for N-best lists, confidences and tuning." }
  lm_weight: { type: number, exclusiveMinimum: 0, stages: [tune_system], description: Language-model weight. Setting it turns tuning off. }
  search_lm_weight: { type: number, minimum: 0, stages: [tune_system], description: "Above 0, the search uses this weight, and only its lattice lm_weight. Tuning sets it behind a pruned graph." }
  insertion_penalty: { type: number, stages: [tune_system], description: Cost of a word. Setting it turns tuning off. }
  tune: { type: boolean, stages: [tune_system], description: Tune those two on dev. }
  widen: { type: boolean, stages: [tune_system], description: "Tuning widens beam and max_active, if dev then has fewer errors. Setting either turns it off." }
  network_weight: { type: number, minimum: 0, maximum: 1, stages: [tune_system], description: The networks' share against the Gaussians. }
  dwell_rule: { type: string, stages: [tune_system], description: "none, sdd, per-state, dsdd-lst, dsdd-avg, efvs or sdp." }
  transitions: { type: boolean, stages: [tune_system], description: Add the HMM's transition costs. }
  coverage: { type: number, minimum: 0.5, maximum: 1, stages: [tune_system], description: Share of training dwells that a rule's windows hold. }
  softness: { type: number, minimum: 0, stages: [tune_system], description: "Above 0, the weight of a cost that replaces the rule's cut-off." }
  keep: { type: integer, minimum: 1, stages: [tune_system], description: Tokens with different histories kept in one state. }
  definite_segments: { type: boolean, stages: [tune_system], description: Search inside MBSDA's segments. }
  forward_prediction: { type: boolean, stages: [tune_system], description: Drop paths that cannot reach their segment's end. }
  repartition: { type: boolean, stages: [tune_system], description: Score each unit on the lattice by its non-linear partition (the simplified EFVS). }
  rescored_strings: { type: integer, minimum: 0, maximum: 1000, stages: [tune_system], description: Align so many of the best word strings again under SDP's Eq. 2. }
  segment_penalty: { type: number, stages: [tune_system], description: "A segment model's cost for each segment, in acoustic nats. Tuning starts from it." }
  cf_step: { type: integer, minimum: 1, maximum: 20, stages: [tune_system], description: Coarse step S of the segmental search. }
  fine_starts: { type: integer, minimum: 0, stages: [tune_system], description: Best local starts refined at each point; 0 is no fine phase. }
  coarse_scores: { type: boolean, stages: [tune_system], description: Score regions once for each coarse step. }
  max_segment_frames: { type: integer, minimum: 20, maximum: 1000, stages: [tune_system], description: Longest segment. }
  duration_weight: { type: number, minimum: 0, stages: [tune_system], description: Weight of a segment's duration score. }
  look_ahead: { type: boolean, stages: [tune_system], description: Prune also by how well the speech to come can suit a state. }
  skip_pauses: { type: boolean, stages: [tune_system], description: Do not score the middle of a long pause. }
  merge_threshold: { type: number, minimum: 0, stages: [tune_system], description: "Above 0, merge frames until their posteriors have changed by this much (EFVS)." }
  length_weight: { type: number, minimum: 0, stages: [tune_system], description: "Above 0, the weight of each unit's length against the speaking rate. Tuning starts from it." }
  nbest: { type: integer, minimum: 1, maximum: 1000, stages: [decode_data, rescore_lattices], description: Length of the N-best lists. }
  lattices: { type: boolean, stages: [decode_data], description: "Write Kaldi word lattices, and report their oracle error." }
  scoring_unit: { type: string, enum: [auto, word, character, syllable], stages: [tune_system, score_hypotheses], description: "auto: character for running Chinese text, else word." }
