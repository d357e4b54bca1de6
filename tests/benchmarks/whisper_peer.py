"""Whisper's own greedy decoding of a data directory by faster-whisper, in 8 bits and on one thread.

It prints Kaldi's `text`, and then its CPU seconds, without those of loading the model. It needs faster-whisper, and
PyTorch and transformers to convert the model. Dwell does not, so it may run in another environment.

Example: python tests/benchmarks/whisper_peer.py openai/whisper-base en an4/test
"""

import sys
import tempfile
import time
from pathlib import Path

import soundfile
from ctranslate2.converters import TransformersConverter
from faster_whisper import WhisperModel

# Its quickest way: one hypothesis, one attempt, and no times.
SETTINGS = {"beam_size": 1, "temperature": 0.0, "without_timestamps": True}
MOST_TOKENS = 160  # Several times what any utterance needs. It ends a decoding that loops.


def converted(name):
    with tempfile.TemporaryDirectory() as folder:
        converter = TransformersConverter(name, copy_files=["tokenizer.json", "preprocessor_config.json"])
        converter.convert(folder, quantization="int8", force=True)
        return WhisperModel(folder, device="cpu", compute_type="int8", cpu_threads=1)


def main(name, language, data):
    model = converted(name)
    began = time.process_time()
    for line in Path(data, "wav.scp").read_text("utf-8").splitlines():
        key, path = line.split(maxsplit=1)
        samples, _ = soundfile.read(path, dtype="float32")
        segments, _ = model.transcribe(samples, language=language, max_new_tokens=MOST_TOKENS, **SETTINGS)
        print(key, *(word for segment in segments for word in segment.text.split()), flush=True)
    print(f"{time.process_time() - began:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
