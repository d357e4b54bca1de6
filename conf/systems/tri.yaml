# Cross-word triphones on LDA+MLLT features, in one pass.
model: tri
beam: 11
max_active: 1500
