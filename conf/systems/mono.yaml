# Context-independent phones on MFCC and deltas.
model: mono
