"""Bindings to the C++ core. They check shapes, release the GIL, and hold no algorithms."""
