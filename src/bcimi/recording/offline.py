"""Running a model over a whole recording. Nothing here needs scikit-learn."""

from collections.abc import Callable

from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.stream import Stream
from bcimi.recording.recording import Recording, check_rate
from bcimi.recording.windows import masked


def decode_whole(
    model: Model,
    recording: Recording,
    start: Callable[..., Stream],
    adapt: bool,
    allow_missing: bool,
) -> Decoding:
    """Decode it as one chunk of a stream of that model, which `start` gives."""
    recording = recording._including(model.ch_names)
    check_rate(recording, model.sfreq, "the calibration")
    absent = model.lacking(recording.ch_names, allow_missing)[1]
    recording = recording.pick([name for name in model.ch_names if name not in absent])
    stream = start(recording.ch_names if absent else None, allow_missing, adapt)
    return masked(stream.process(recording.data), recording)
