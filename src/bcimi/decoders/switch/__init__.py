"""The brain switch."""
