"""Training with feedback: a course of cues, a decoder that learns on, and their record."""
