# The aligner, with a pretrained encoder to find the words. The encoder is downloaded once.
model: pretrained-aligner
