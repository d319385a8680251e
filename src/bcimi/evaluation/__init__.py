"""One loop over folds, and its parts: splitters, scores and results.

Nothing here knows a decoder by its class. docs/evaluation.md says what a decoder must offer.
"""
