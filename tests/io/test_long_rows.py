"""What one stage hands to the next about hours of speech is longer than any line that a user may give."""

from dwell import limits
from dwell.corpus.model_labels import read_confidences, write_confidences
from dwell.io.annotations.timed import Interval, Result
from dwell.report.aligned_turns import AlignedTurn, Outcomes, read_outcomes, write_outcomes

WORDS = [Interval("è" * 1000, start, start + 1.0, 0.5) for start in range(limits.LINE_CHARACTERS // 1000)]


def test_a_long_recordings_alignment_is_read_back(tmp_path):
    turn = AlignedTurn(Result(len(WORDS), words=WORDS), [], [], None, 0.0, "", [])
    write_outcomes(tmp_path, Outcomes({"all": turn}, {}))
    assert read_outcomes([tmp_path]).turns == {"all": turn}


def test_a_long_recordings_confidences_are_read_back(tmp_path):
    write_confidences(tmp_path, {"all": WORDS})
    assert read_confidences(tmp_path) == {"all": WORDS}
