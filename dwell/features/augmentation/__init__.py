"""Rough copies of training speech: in other rooms, among other sounds, and through other channels.

Nothing here moves a sound in time, so a copy has its original's alignment.
"""
