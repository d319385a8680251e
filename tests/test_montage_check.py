"""The warnings of another reference and of swapped electrodes."""

import warnings

import numpy as np
import pytest
from rooms import changed, swapped, with_hum, with_lost_samples
from support import EIGHT, rng

import bcimi
from bcimi.engine.montage_check import best_swap
from bcimi.parts import Reference

pytestmark = pytest.mark.filterwarnings("ignore:held-out calibration")


def said(decoder, run):
    with warnings.catch_warnings(record=True, action="always") as caught:
        decoder.decode(run)
    return [str(w.message) for w in caught if "seem" in str(w.message)]


@pytest.mark.parametrize("subject", [1, 2, 3, 4, *range(6, 15)])
def test_real_people_raise_them_only_with_cause(physionet, subject):
    first, second = (run.pick(EIGHT) for run in physionet(subject, (3, 12)))
    decoder = bcimi.SelfPacedDecoder().fit(first)
    assert (
        said(decoder, second) == said(decoder, with_lost_samples(with_hum(second, 50, 200))) == []
    )
    (message,) = said(decoder, swapped(second, "C3", "C4"))
    assert message.replace(".", "").startswith("C3 and C4 seem to be swapped")
    (message,) = said(decoder, changed(second, second.data - second.data.mean(axis=0)))
    assert "another reference" in message


def test_a_decoder_that_re_references_minds_only_a_swap(runs):
    first, second = (run.pick(EIGHT) for run in runs[:2])
    decoder = bcimi.SelfPacedDecoder(preprocess=[Reference()]).fit(first)
    assert said(decoder, changed(second, second.data - second.data.mean(axis=0))) == []
    assert "FC3 and CP4" in said(decoder, swapped(second, "FC3", "CP4"))[0]


def test_streams_and_cued_trials_warn_once(runs):
    first, second = runs[0].pick(EIGHT), swapped(runs[1].pick(EIGHT), "C3", "C4")
    stream = bcimi.SelfPacedDecoder().fit(first).stream()
    with pytest.warns(UserWarning, match="C3 and C4") as caught:
        [stream.process(x) for x in np.array_split(second.data, 500, axis=1)]
    assert len(caught) == 1
    cued = bcimi.CuedDecoder(160, cue=1).fit(*first.trials(-1, 4), ch_names=EIGHT)
    with pytest.warns(UserWarning, match="C3 and C4"):
        cued.predict(second.trials(-1, 4)[0])


def test_the_closed_form_finds_what_trying_each_swap_does():
    a, b = (np.corrcoef(rng(k).normal(size=(6, 6)) @ rng().normal(size=(6, 99))) for k in (1, 2))

    def divergence(i, j):
        order = np.arange(6)
        order[[i, j]] = j, i
        first, second = (m + 1e-3 * np.eye(6) for m in (a, b[order][:, order]))
        return np.trace(np.linalg.solve(first, second) + np.linalg.solve(second, first)) - 6

    gain, left, pair = best_swap(a, b)
    least = min(divergence(i, j) for i in range(6) for j in range(6))
    assert divergence(*pair) == pytest.approx(least) == 6 * left
    assert gain == pytest.approx(1 - least / divergence(0, 0))
