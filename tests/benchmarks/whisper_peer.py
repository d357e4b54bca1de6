"""Whisper's own greedy decoding of a data directory, on one thread. It prints Kaldi's `text`, and then its CPU seconds.

It needs PyTorch and transformers, which Dwell does not, so it may run in another environment.

Example: python tests/benchmarks/whisper_peer.py openai/whisper-base en an4/test
"""

import sys
import time
from pathlib import Path

import soundfile
import torch
import transformers

MOST_TOKENS = 160  # Several times what any utterance needs. It ends a decoding that loops.


def main(name, language, data):
    torch.set_num_threads(1)
    precision = torch.bfloat16 if "avx512_bf16" in Path("/proc/cpuinfo").read_text() else torch.float32
    processor = transformers.WhisperProcessor.from_pretrained(name)
    model = transformers.WhisperForConditionalGeneration.from_pretrained(name, dtype=precision).eval()
    began = time.process_time()
    for line in Path(data, "wav.scp").read_text("utf-8").splitlines():
        key, path = line.split(maxsplit=1)
        samples, rate = soundfile.read(path, dtype="float32")
        bands = processor(samples, sampling_rate=rate, return_tensors="pt").input_features.to(precision)
        tokens = model.generate(bands, language=language, task="transcribe", max_new_tokens=MOST_TOKENS)
        print(key, " ".join(processor.batch_decode(tokens, skip_special_tokens=True)[0].split()), flush=True)
    print(f"{time.process_time() - began:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
