import gzip

import pytest

from dwell.errors import InputError
from dwell.io.kaldi.arpa import read_arpa
from dwell.lang.ngrams.files import read_language_model
from support.arpa import listed, parse
from support.files import write

PLAIN = "\\data\\\nngram 1=4\nngram 2=2\n\n\\1-grams:\n-99 <s> -0.5\n-1 </s>\n-0.7 a -0.2\n-2 <unk>\n\n"
PLAIN += "\\2-grams:\n-0.1 <s> a\n-0.3 a </s>\n\n\\end\\\n"


def read(path):
    model, warnings = read_language_model(path)
    return listed(model, path.parent / "written"), warnings


def test_values_and_round_trip(tmp_path):
    orders, _ = read(write(tmp_path / "a", PLAIN))
    assert orders == parse(PLAIN)
    assert orders[0][("a",)] == (-0.7, -0.2)
    assert orders[1][("a", "</s>")] == (-0.3, 0)
    assert read(tmp_path / "written") == (orders, [])


@pytest.mark.parametrize(
    "text",
    [
        "All after the \\data\\ mark:\n\\data\\\nngram 1=nr\n\\1-grams:\np wd bo\n\\end\\\n" + PLAIN,
        PLAIN.replace("ngram 1=4", "ngram  1 =    4").replace("\n", "\r\n"),
        PLAIN.replace("2=2\n", "2=2\nngram 3=0\n").replace("\\end", "\\3-grams:\n\\end"),
        PLAIN.replace("2=2\n", "2=2\nngram 3=0\n"),
        PLAIN.replace("-99", "-inf"),
    ],
)
def test_variants_read_the_same(tmp_path, text):
    assert read(write(tmp_path / "a", text)) == (parse(PLAIN), [])


def test_impossible_ngrams_are_dropped_and_counted(tmp_path):
    text = PLAIN.replace("2=2", "2=5").replace("-0.1", "-1 </s> a\n-1 a <s>\n-1 a b\n-0.1")
    orders, (misplaced, unlisted) = read(write(tmp_path / "a", text))
    assert orders == parse(PLAIN)
    assert "2 n-grams that run past" in misplaced
    assert "1 n-grams with a word" in unlisted


def test_every_cut_is_an_error(tmp_path):
    for whole in (PLAIN.encode(), gzip.compress(PLAIN.encode())):
        for length in range(len(whole) - 1):
            (tmp_path / "a").write_bytes(whole[:length])
            with pytest.raises(InputError):
                read_arpa(tmp_path / "a")


def test_a_bad_line_is_named(tmp_path):
    with pytest.raises(InputError, match="a:8: cannot read"):
        read_arpa(write(tmp_path / "a", PLAIN.replace("-0.7", "nan")))


def test_what_kaldi_forgives_is_read_with_a_warning(tmp_path):
    text = "\\data\\\nngram 1=4\nngram 2=3\n\\1-grams:\n-1\t10\u00a0000\n-1 a 99.999\n-1 </s>\n"
    orders, warnings = read(write(tmp_path / "a", text + "\\2-grams:\n-1 a 10\u00a0000\n-1 a\u00a0a\n\\end\\\n"))
    assert list(orders[1]) == [("a", "10_000"), ("a", "a")]
    assert ("10_000",) in orders[0]
    assert orders[0]["a",] == (-1, 0)
    assert len(warnings) == 4
