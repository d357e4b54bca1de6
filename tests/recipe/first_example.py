"""Make the recording and the text of the README's first example, or check and draw the TextGrid that it gives.

Example: python tests/recipe/first_example.py speak && dwell align ... && python tests/recipe/first_example.py check
"""

import ctypes
import sys
from pathlib import Path

import numpy as np
import soundfile

from dwell.io.annotations.textgrid import read_textgrid
from dwell.lang.lexicon.espeak import UTF8, espeak

TEXT = "She cut 2 lemons with a knife."
MARGIN_SECONDS = 0.3
WORDS_A_MINUTE = 140


def speak():
    library, rate, _ = espeak()
    blocks = []

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)
    def receive(samples, count, events):
        blocks.append(np.array(samples[:count]))
        return 0

    library.espeak_SetSynthCallback(receive)
    library.espeak_SetVoiceByName(b"en-us")
    library.espeak_SetParameter(1, WORDS_A_MINUTE, 0)
    library.espeak_Synth(TEXT.encode(), ctypes.c_size_t(len(TEXT) + 1), 0, 1, 0, UTF8, None, None)
    samples = np.pad(np.concatenate(blocks) / 32768, int(MARGIN_SECONDS * rate))
    soundfile.write("talk.wav", samples + np.random.default_rng(0).normal(0, 1e-3, len(samples)), rate)
    Path("talk.txt").write_text(TEXT)


def tiers():
    found = read_textgrid(Path("aligned/talk.TextGrid"), "").tiers
    return {tier.name: [span for span in tier.spans if span[2]] for tier in found}


def check():
    found = tiers()
    assert [label for _, _, label in found["words"]] == TEXT.rstrip(".").split()
    assert [label for _, _, label in found["phones"]][-3:] == ["n", "aɪ", "f"]
    assert abs(found["words"][0][0] - MARGIN_SECONDS) < 0.05
    assert abs(found["words"][-1][1] - (soundfile.info("talk.wav").duration - MARGIN_SECONDS)) < 0.1


def draw(picture):
    from matplotlib.figure import Figure

    samples, rate = soundfile.read("talk.wav")
    figure = Figure((9, 2.8), layout="constrained")
    sound, labels = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    sound.specgram(np.diff(samples), NFFT=128, Fs=rate, noverlap=112, cmap="Greys", vmin=-100)
    sound.set(ylim=(0, 8000), yticks=(0, 4000, 8000), ylabel="Hz")
    for row, name in enumerate(("phones", "words")):
        for start, end, label in tiers()[name]:
            labels.vlines([start, end], row, row + 1, linewidth=0.8)
            labels.text((start + end) / 2, row + 0.5, label, ha="center", va="center")
    labels.axhline(1, color="black", linewidth=0.6)
    labels.set(ylim=(0, 2), yticks=(0.5, 1.5), yticklabels=("phones", "words"), xlabel="seconds")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    {"speak": speak, "check": check, "draw": draw}[sys.argv[1]](*sys.argv[2:])
