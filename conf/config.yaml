# Defaults of the recipe. Change them here, with --config key=value, or with --configfile.
# Any key of conf/config.schema.yaml may be added; it then overrides every system's own value.

# Your data. With neither `train` nor `corpus`, the synthetic demo runs.
train: "" # a Kaldi data directory
dev: "" # default: a tenth of train is held out
test: "" # data directories, separated by commas
lexicon: "" # default: letters serve as phones; Chinese characters go through pypinyin
lm: "" # an ARPA file; default: estimated from lm_text, or from the transcripts

# Or a known corpus: demo, an4, mini-librispeech, librispeech, aishell, thchs30, or folder (audio with .txt or .lab files).
corpus: ""
source: "" # its local copy

systems: "" # names in conf/systems, YAML files, or all; default: best
shards: 1
