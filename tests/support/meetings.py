"""The meetings as labelled text with no times, and the share of their words that an alignment misplaces."""

import shutil

from dwell.io.annotations.stm import read_stm
from support.files import write
from support.matching import matched

SLACK_SECONDS = 0.25


def labelled_texts(meetings, folder, names="*"):
    for file in meetings.glob(f"{names}.stm"):
        write(folder / f"{file.stem}.txt", "".join(f"{row.speaker}: {row.text}\n" for row in read_stm(file)))
        shutil.copy(file.with_suffix(".ogg"), folder)
    return folder


def share_outside(meetings, found):
    """`found` has each recording's words in the text's order, with their starts and ends. One left out is outside."""
    inside = total = 0
    for key, words in found.items():
        said = [(word, row.start, row.end) for row in read_stm(meetings / f"{key}.stm") for word in row.text.split()]
        total += len(said)
        for turn, word in matched(said, words, label=lambda word: "".join(filter(str.isalnum, word[0]))):
            inside += turn[1] - SLACK_SECONDS <= sum(word[1:]) / 2 <= turn[2] + SLACK_SECONDS
    return 1 - inside / total
