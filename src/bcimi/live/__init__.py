"""Decoding EEG as it arrives. This imports neither scikit-learn nor MNE."""
