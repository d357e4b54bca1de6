"""Where the phones of an added word start."""

import pytest

from dwell.errors import DwellError
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.units import Units
from dwell.lang.lexicon.word_lists import ListReader
from support.files import write

LEXICON = "PLAN P L AE N\nB B IY\nMODEL M AA D AH L\nT T IY\nAH AA\nPA P AA\n"


@pytest.fixture
def read(tmp_path):
    lexicon = read_lexicon(write(tmp_path / "lexicon", LEXICON))
    return lambda line: ListReader(lexicon, Units.of(lexicon)).words([line])[0]


@pytest.mark.parametrize(
    ("line", "label", "phones"),
    [
        ("Plan B", "Plan B", "P L AE N B IY"),
        ("Model T B", "Model T B", "M AA D AH L T IY B IY"),
        ("Bea B IY", "Bea", "B IY"),
        ("Plan B\tB IY", "Plan B", "B IY"),
    ],
)
def test_what_follows_a_word_is_phones_only_if_it_can_be_nothing_else(read, line, label, phones):
    listed = read(line)
    assert (listed.label, " ".join(phone for way in listed.ways[0] for phone in way.phones)) == (label, phones)


def test_a_line_that_could_be_either_is_asked_about(read):
    with pytest.raises(DwellError, match="may be a word and its phones, or an entry of several words. Put a tab"):
        read("Pa AH")
