"""The baseline of Li's paper."""

import numpy as np

from dwell.alignment.sequential import GuardedTry, decode_sequentially


def decode_by_viterbi(graph, scores, transitions, beam=np.inf):
    """One repair of the whole utterance, so that densities are computed and counted by the same code."""
    return decode_sequentially(graph, scores, transitions, 1, [GuardedTry(float(beam), is_viterbi_throughout=True)])
