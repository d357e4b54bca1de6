# Cross-word triphones on LDA+MLLT features, in one pass.
model: tri
