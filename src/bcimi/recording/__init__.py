"""Recordings: where EEG and its events come in."""
