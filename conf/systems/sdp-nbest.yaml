# The ten best strings of `fvq`, aligned again with dwells predicted from the whole utterance: Eq. 2.
model: fvq
rescored_strings: 10
softness: 1
