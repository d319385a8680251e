"""Filters and windows."""
