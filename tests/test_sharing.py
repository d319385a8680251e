"""What an evaluation computes once is what each decoder would have computed itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import altered, rng, with_gaps

import bcimi
from bcimi.engine import sharing
from bcimi.engine.stages import Stage
from bcimi.evaluation.folds.held_out import fitting, run_folds
from bcimi.evaluation.loop import prepare


def test_only_equal_stages_on_equal_samples_share():
    x = rng().normal(size=(2, 100))
    x[0, 3], other = np.nan, x.copy()

    def table(signal, gain=1.0):
        stages = [Stage("mix", weights=gain * np.eye(2)), Stage("window_power")]
        return sharing.shared_table(stages, signal, 10, 10)

    with sharing.sharing():
        first = table(x)
        assert table(x.copy()) is first
        assert np.isfinite(table(other)).all()
        assert_allclose(table(x, 2.0), 4 * first)
    assert table(x) is not first
    assert not sharing._ENTRIES


@pytest.mark.parametrize("kind", ["self-paced", "cursor"])
def test_a_baselines_held_out_output_is_that_of_its_stream(kind):
    if kind == "cursor":
        decoder = bcimi.CursorDecoder(max_samples=200)
        runs = [bcimi.simulate_cursor(n_trials=10, random_state=k) for k in (1, 2)]
    else:
        decoder, runs = bcimi.SelfPacedDecoder(), [bcimi.simulate(random_state=k) for k in (1, 2)]
    runs[1] = altered(runs[1], data=with_gaps(runs[1].data))
    decoders, plan = prepare({"own": decoder}, runs[:1], runs[1], None, None, "runs", *[None] * 4)
    (results,) = run_folds(plan, fitting(decoders, plan, True), dict, None)
    assert len({result.outputs[0].decoding.control.sum() for result in results.values()}) > 2
    for result in results.values():
        got, expected = result.outputs[0].decoding, result.decoder.decode(runs[1])
        assert_allclose(got.control, expected.control, rtol=0, atol=1e-12)
        assert_array_equal(got.valid, expected.valid)
        assert got.events == expected.events
