"""The baseline of Li's paper."""

import numpy as np

from dwell.search.sequential import SequentialTry, decode_in_tries


def decode_by_viterbi(chain, scores, transitions, beam=np.inf):
    """One repair of the whole utterance, so that densities are computed and counted by the same code."""
    return decode_in_tries(chain, scores, transitions, 1, [SequentialTry(float(beam), viterbi_until=scores.frames)])
