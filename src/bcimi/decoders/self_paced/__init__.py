"""The self-paced decoder."""
