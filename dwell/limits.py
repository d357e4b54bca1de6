"""Sizes past which input is refused before memory is spent on it."""

LINE_CHARACTERS = 2_000_000  # Also of one interval of a timed transcript.
DOCUMENT_CHARACTERS = 200_000_000  # Of XML or JSON, which may be all on one line.
XML_DEPTH = 50
SCORED_TOKENS = 500_000  # In one utterance.
ALTERNATIVE_DEPTH = 20
UTTERANCE_SECONDS = 4 * 3600
DECODED_SECONDS = 24 * 3600  # Of a recording that has to be decoded from its start.
SAMPLE_RATES = (1_000, 768_000)
PIPE_BYTES = 2**31
PHONES = 2_000
PHONES_PER_WORD = 500
WORDS = 1_000_000
NGRAMS = 200_000_000
NGRAM_ORDER = 20
GRAPH_NGRAMS = 400_000  # By default. More are kept out of the graph, not refused.
GRAPH_ARCS = 100_000_000
MATRIX_CELLS = 500_000_000
