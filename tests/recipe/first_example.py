"""Make the recording and the text of the README's first example, or check and draw the TextGrid that it gives.

Example: python tests/recipe/first_example.py speak && dwell align ... && python tests/recipe/first_example.py check
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

from dwell.io.annotations.textgrid import read_textgrid
from dwell.lang.lexicon.espeak import espeak, speak

TEXT = "She cut 2 lemons with a knife."
MARGIN_SECONDS = 0.3
WORDS_A_MINUTE = 140


def record():
    rate = espeak().sample_rate
    samples = np.pad(speak(TEXT, "en-us", WORDS_A_MINUTE) / 32768, int(MARGIN_SECONDS * rate))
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
    {"speak": record, "check": check, "draw": draw}[sys.argv[1]](*sys.argv[2:])
