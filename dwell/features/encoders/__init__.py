"""Pretrained speech encoders as front ends: Whisper, and the family of wav2vec 2.0."""
