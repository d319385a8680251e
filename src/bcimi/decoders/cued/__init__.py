"""The decoder of cued trials."""
