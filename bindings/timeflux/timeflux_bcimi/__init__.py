"""Nodes for Timeflux, in `timeflux_bcimi.nodes`."""
