"""Stages as data, the streams that run them, and the model file. This needs NumPy alone."""
