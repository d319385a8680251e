"""Any classifier of windows, as a self-paced decoder."""
