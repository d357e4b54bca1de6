"""Written text, with no lexicon at hand: punctuation, numerals, and scripts without spaces."""
