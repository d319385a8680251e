"""Calibration: each decoder learns a list of stages, which the engine runs."""
