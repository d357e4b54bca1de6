"""The families of encoders, by the `model_type` of their config.json."""

from dwell.features.encoders.design import EncoderDesign
from dwell.features.encoders.wav2vec import Wav2Vec
from dwell.features.encoders.whisper import Whisper

FAMILIES: dict[str, type[EncoderDesign]] = {"whisper": Whisper, "wav2vec2": Wav2Vec, "hubert": Wav2Vec}
