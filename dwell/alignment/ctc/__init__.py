"""Aligning with a CTC model. It gives each word's rough place, and the recording itself gives the phones."""
