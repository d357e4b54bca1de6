"""Write the small encoders beside this file, and what the transformers library computes with them and with a real one.

Run it by hand, in an environment with PyTorch and transformers: python tests/features/encoders/make_references.py
The small encoders have random weights. Each has what sets one kind of real encoder apart.
"""

import json
import runpy
from pathlib import Path

import numpy as np
import torch
import transformers

HERE = Path(__file__).parent
chirps, WAV2VEC, XLS_R = map(
    runpy.run_path(HERE.parents[1] / "support/encoders.py").get, ("chirps", "WAV2VEC", "XLS_R")
)
WHISPER = {
    "d_model": 8,
    "encoder_layers": 4,
    "encoder_attention_heads": 2,
    "encoder_ffn_dim": 16,
    "decoder_layers": 0,
    "decoder_attention_heads": 2,
    "max_target_positions": 2,
    "vocab_size": 2,
    "num_mel_bins": 128,
    **dict.fromkeys(("pad_token_id", "bos_token_id", "eos_token_id", "decoder_start_token_id"), 0),
    "begin_suppress_tokens": None,
}
SMALL = {
    "whisper": (transformers.WhisperModel, WHISPER, torch.float16),
    "xls-r": (transformers.Wav2Vec2Model, XLS_R, torch.bfloat16),
    "mms": (transformers.Wav2Vec2ForCTC, XLS_R | {"adapter_attn_dim": 4}, torch.float32),
    "hubert": (transformers.HubertModel, WAV2VEC | {"feat_proj_layer_norm": False}, torch.float32),
}


def write_small(name):
    kind, settings, precision = SMALL[name]
    torch.manual_seed(0)
    model = kind(kind.config_class(**settings))
    for values in model.parameters():
        values.data = torch.randn(values.shape) * 0.3
    model.to(precision).save_pretrained(HERE / name, max_shard_size="12KB" if name == "mms" else "1GB")
    return HERE / name


def reference(source):
    """Some values after the last layer that Dwell uses."""
    model = transformers.AutoModel.from_pretrained(source, dtype=torch.float32).eval()
    samples = chirps()
    if model.config.model_type == "whisper":
        extractor = transformers.WhisperFeatureExtractor(feature_size=model.config.num_mel_bins)
        given = extractor(samples, sampling_rate=16000, return_tensors="pt").input_features
        network = model.encoder
        layer = network.layers[-1]
    else:
        given = torch.tensor((samples - samples.mean()) / samples.std())[None]
        network = model
        layer = model.encoder.layers[len(model.encoder.layers) * 3 // 4 - 1]
    found = []
    layer.register_forward_hook(lambda _, __, output: found.append(output[0] if isinstance(output, tuple) else output))
    with torch.no_grad():
        network(given)
    frames = found[0][0].numpy().astype(float)
    return {"frames": len(frames), "values": np.round(frames[::299, :8], 4).tolist()}


if __name__ == "__main__":
    references = {name: reference(write_small(name)) for name in SMALL}
    references["openai/whisper-tiny"] = reference("openai/whisper-tiny")
    lines = (f"  {json.dumps(name)}: {json.dumps(values)}" for name, values in references.items())
    (HERE / "references.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
