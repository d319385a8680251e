"""The checks that every part and decoder must pass."""

import copy
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone

from bcimi.engine.decoding import Decoding
from bcimi.engine.model_file import read_model
from bcimi.parts.band_covariances import BandCovariances
from bcimi.parts.chain import Chain
from bcimi.parts.log_power import LogPower
from bcimi.parts.part import Part
from bcimi.parts.readout import Readout
from bcimi.parts.tangent import Tangent
from bcimi.recording.recording import Recording
from bcimi.recording.simulator import simulate

CHANNELS = ["Fp1", "FC3", "C3", "Cz", "C4", "CP4"]


def check_part(part: Any, recording: Recording | None = None) -> None:
    """Run the common checks on a part, in a small chain that is built around it.

    A fit must leave the parameters as they are, repeat itself, and ignore what a bad span holds.
    The output must not depend on chunks or on later samples, must stay finite through a gap, and
    must survive a model file and a copy. Adapting and updating must run.

    Parameters
    ----------
    part : Part, or a decoder of continuous EEG
        It is left as it is.
    recording : Recording, default=None
        Labelled, and of a minute or more. None simulates one with Fp1, FC3, C3, Cz, C4 and CP4.

    Raises
    ------
    AssertionError
        Which names the check that failed.

    Examples
    --------
    >>> from bcimi.parts import Notch, check_part
    >>> check_part(Notch())
    """
    run = recording or simulate(ch_names=CHANNELS, erd=0.8)
    template = _chain_around(part) if isinstance(part, Part) else part
    decoder, times = clone(template).fit(run), run.data.shape[1]
    expected = decoder.decode(run)
    _require(expected.valid.any(), "some windows are valid")
    if isinstance(part, Part):
        fitted = decoder.parts_[[own is part for own in template.parts].index(True)]
        fresh = clone(part)
        _require(repr(fitted.get_params()) == repr(fresh.get_params()), "fit keeps the parameters")
        learned = vars(fitted).keys() - vars(fresh).keys()
        _require(all("_" in name[0] + name[-1] for name in learned), "learned names end in _")
        _require(hasattr(part, "partial_fit") or not part.tags.updates, "it has a partial_fit")
    x = run.pick(decoder.ch_names_).data

    def gives(other: Any, check: str, wanted: Decoding = expected) -> None:
        out = other.decode(run)
        same = np.allclose(out.control, wanted.control, rtol=0, atol=1e-6)
        _require(same and out.events == wanted.events, check)

    gives(clone(template).fit(run), "a second fit gives the same output")
    noisy, span = run.data.copy(), slice(times // 2, times // 2 + round(4 * run.sfreq))
    noisy[:, span] += np.random.default_rng(0).normal(0, 30, noisy[:, span].shape)
    bad = [*run.bad, (span.start / run.sfreq, 4.0)]
    first, second = (clone(template).fit(run._with(data=own, bad=bad)) for own in (run.data, noisy))
    gives(second, "nothing is learned from a bad span", first.decode(run))
    for adapt in (False, True):
        stream, whole = decoder.stream(adapt=adapt), decoder.stream(adapt=adapt).process(x)
        pieces = [stream.process(chunk).control for chunk in np.array_split(x, 37, axis=1)]
        same = np.array_equal(np.concatenate(pieces), whole.control)
        _require(same, "chunks give the same output")
    out = decoder.stream().process(np.where(abs(np.arange(times) - span.start) < 30, np.nan, x))
    later = out.valid[out.times > span.stop / run.sfreq]
    _require(np.isfinite(out.control).all() and later.any(), "a gap passes")
    with tempfile.TemporaryDirectory() as folder:
        decoder.stream().save(path := Path(folder) / "model")
        model, record = read_model(path)
    gives(loaded := clone(template)._restore(record, model), "a model file gives the same output")
    gives(copy.deepcopy(decoder), "a copy gives the same output")
    updated = decoder.partial_fit(run).decode(run)
    gives(loaded.partial_fit(run), "a loaded model learns on alike", updated)


def _chain_around(part: Part) -> Chain:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    readout, tags = Readout(LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1)), part.tags
    before: dict[str, list[Part]] = {"covariances": [BandCovariances()], "table": [LogPower()]}
    after: dict[str, list[Part]] = {"covariances": [Tangent(), readout], "table": [readout]}
    before["probabilities"] = after["signal"] = [LogPower(), readout]
    following = [] if "control" in tags.provides else after.get(tags.gives, [])
    return Chain([*before.get(tags.takes, []), part, *following])


def _require(holds: Any, check: str) -> None:
    if not holds:
        raise AssertionError(f"failed the check that {check}")
