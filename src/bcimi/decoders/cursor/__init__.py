"""The cursor decoder."""
