# Cross-word triphones on LDA+MLLT features, in one pass.
model: tri
beam: 13
max_active: 1000
