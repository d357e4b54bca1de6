"""Marks that several files of tests share."""

import os

import pytest

slow = pytest.mark.skipif(not os.environ.get("DWELL_TEST_CI"), reason="takes minutes; DWELL_TEST_CI=1 turns it on")
