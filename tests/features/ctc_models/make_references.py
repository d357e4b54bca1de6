"""Write the small CTC models beside this file, and the log posteriors that the transformers library gives for them.

Run it by hand, in an environment with PyTorch and transformers: python tests/features/ctc_models/make_references.py
The small models have random weights. Each has what sets one kind of real model apart.
"""

import json
import runpy
from pathlib import Path

import numpy as np
import safetensors.torch
import torch
import transformers

HERE = Path(__file__).parent
ENCODERS = runpy.run_path(HERE.parents[1] / "support/encoders.py")
SMALLER = {"num_hidden_layers": 2}
WAV2VEC = ENCODERS["WAV2VEC"] | SMALLER
XLS_R = ENCODERS["XLS_R"] | SMALLER
SECONDS = 3


def numbered(*tokens):
    return {token: number for number, token in enumerate(tokens)}


FAIRSEQ = ("<pad>", "<s>", "</s>", "<unk>", "|")
ADAPTERS = {
    "eng": numbered(*FAIRSEQ, *"abc"),
    "fra": numbered(*FAIRSEQ, *"aéç'-"),
    "srp-script_latin": numbered(*FAIRSEQ, *"až"),
    "srp-script_cyrillic": numbered(*FAIRSEQ, *"аж"),
    "mdw": numbered(*FAIRSEQ, *"aεω"),
}
# Each has its class, its sizes, its vocabulary, its tokeniser's settings, and whether its input has a variance of 1.
SMALL = {
    "hubert": (transformers.HubertForCTC, WAV2VEC, numbered(*FAIRSEQ, *"ABC'"), {"do_lower_case": True}, False),
    "xls-r": (
        transformers.Wav2Vec2ForCTC,
        XLS_R | {"pad_token_id": 6},
        numbered(*"你好A", "a", ",", "[UNK]", "[PAD]"),
        {"pad_token": "[PAD]", "unk_token": "[UNK]"},
        True,
    ),
    "mms": (transformers.Wav2Vec2ForCTC, XLS_R | {"adapter_attn_dim": 4}, ADAPTERS, {"target_lang": "eng"}, True),
}


def with_random_weights(kind, settings, outputs):
    model = kind(kind.config_class(**settings, vocab_size=outputs))
    for values in model.parameters():
        values.data = torch.randn(values.shape) * 0.3
    return model


def write_small(name):
    kind, settings, vocabulary, of_tokeniser, normalises = SMALL[name]
    folder = HERE / name
    torch.manual_seed(0)
    added_marks = 2 * (name == "xls-r")
    with_random_weights(kind, settings, len(vocabulary.get("eng", vocabulary)) + added_marks).save_pretrained(folder)
    for language in ("eng", "fra", "mdw") if name == "mms" else ():
        adapter = with_random_weights(kind, settings, len(vocabulary[language]))._get_adapters()
        safetensors.torch.save_file(adapter, folder / f"adapter.{language}.safetensors")
    (folder / "vocab.json").write_text(json.dumps(vocabulary))
    transformers.Wav2Vec2CTCTokenizer(folder / "vocab.json", **of_tokeniser).save_pretrained(folder)
    transformers.Wav2Vec2FeatureExtractor(do_normalize=normalises).save_pretrained(folder)
    return folder


def reference(source, language=""):
    model = transformers.AutoModelForCTC.from_pretrained(source).eval()
    if language:
        model.load_adapter(language)
    extractor = transformers.AutoFeatureExtractor.from_pretrained(source)
    given = extractor(ENCODERS["chirps"]()[: SECONDS * 16000], sampling_rate=16000, return_tensors="pt").input_values
    with torch.no_grad():
        table = model(given).logits[0].log_softmax(-1).numpy().astype(float)
    return {"steps": len(table), "values": np.round(table[::37], 3).tolist()}


if __name__ == "__main__":
    references = {name: reference(write_small(name), "fra" * (name == "mms")) for name in SMALL}
    references["facebook/wav2vec2-base-960h"] = reference("facebook/wav2vec2-base-960h")
    lines = (f"  {json.dumps(name)}: {json.dumps(values)}" for name, values in references.items())
    (HERE / "references.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
