"""MFCC, pitch and feature transforms."""
