"""Decoders: from EEG to a control signal, offline and as a stream."""
