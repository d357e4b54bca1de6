"""The small encoders with random weights, and the sound that their reference values are for."""

from pathlib import Path

import numpy as np

SMALL_ENCODERS = Path(__file__).resolve().parents[1] / "features/encoders"
SMALL_CTC_MODELS = SMALL_ENCODERS.with_name("ctc_models")
HUB_MODEL = "facebook/wav2vec2-base-960h"
WAV2VEC = {
    "hidden_size": 8,
    "num_hidden_layers": 4,
    "num_attention_heads": 2,
    "intermediate_size": 16,
    "conv_dim": [6] * 7,
    "num_conv_pos_embeddings": 6,
    "num_conv_pos_embedding_groups": 2,
}
XLS_R = WAV2VEC | {"feat_extract_norm": "layer", "do_stable_layer_norm": True, "conv_bias": True}


def chirps():
    """Thirty seconds with a standard deviation of 1/20. Its noise keeps every band above any floor."""
    time = np.arange(30 * 16000) / 16000
    tones = np.sin(2 * np.pi * (400 * time + 60 * np.sin(5 * time))) * np.sin(7 * time) ** 2
    sound = tones + 0.2 * np.random.default_rng(0).standard_normal(len(time))
    return (sound / sound.std() / 20).astype(np.float32)
