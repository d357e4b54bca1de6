# Fuzzy-VQ syllable HMMs with no duration control: method 1.
model: fvq
