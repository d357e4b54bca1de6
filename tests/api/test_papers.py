"""Each paper's method is at work in its system. test_real_speech.py makes the same checks on real speech."""

import pytest

from support.papers import CHECKS, speech_of


@pytest.mark.parametrize("check", CHECKS)
def test_a_papers_method_on_the_demo(demo, check):
    check(demo, speech_of(demo, "data/demo/test", count=20))
