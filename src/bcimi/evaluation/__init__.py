"""Metrics, folds and comparisons."""
