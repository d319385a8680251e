import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from support import chunks, low_passes, rng, with_gaps

import bcimi
from bcimi import FilterBank, reference

both = pytest.mark.parametrize("Bank", [FilterBank, reference.FilterBank])


@pytest.mark.parametrize("initial", ["steady", "zero"])
@pytest.mark.parametrize(
    ("bands", "sections", "channels"),
    [
        (1, 1, 1),
        (8, 4, 3),
        (3, 2, 5),
        (1, 3, 17),
        (9, 5, 2),
        (2, 6, 3),
        (16, 11, 1),
        (1, 4, 2),
        (2, 5, 1),
    ],
)
def test_matches_the_reference_and_scipy(isa, initial, bands, sections, channels):
    sos, x = low_passes(bands, sections), 5 + rng().normal(size=(channels, 101))
    for band, y in zip(sos, FilterBank(sos, initial=initial).process(x), strict=True):
        start = signal.sosfilt_zi(band)[:, np.newaxis] * x[:, :1] * (initial == "steady")
        assert_allclose(y, signal.sosfilt(band, x, zi=start)[0], rtol=0, atol=1e-10)
    got, expected = (
        Bank(sos, initial=initial).process(with_gaps(x))
        for Bank in (FilterBank, reference.FilterBank)
    )
    assert_allclose(got, expected, rtol=0, atol=1e-10)


@given(st.lists(st.integers(0, 90), max_size=12), st.integers(1, 9), st.integers(1, 7))
def test_chunking_changes_no_bit(isa, cuts, bands, sections):
    sos, x = low_passes(bands, sections), with_gaps(rng().normal(size=(3, 90)))
    bank = FilterBank(sos)
    pieces = [bank.process(chunk) for chunk in chunks(x, cuts)]
    assert_array_equal(np.concatenate(pieces, axis=2), FilterBank(sos).process(x))


@given(st.lists(st.integers(0, 200), max_size=12), st.integers(1, 2), st.integers(1, 5))
def test_chunking_changes_no_bit_of_rows_that_are_vectorised_over_time(isa, cuts, bands, sections):
    sos, x = low_passes(bands, sections), rng().normal(size=(1, 200))
    x[0, [37, 38, 103]] = np.nan, np.inf, np.nan
    bank, pieces = FilterBank(sos), []
    for chunk in chunks(x, cuts):
        bank = pickle.loads(pickle.dumps(bank))
        pieces.append(bank.process(chunk))
    whole = FilterBank(sos).process(x)
    assert_array_equal(np.concatenate(pieces, axis=2), whole)
    assert_allclose(whole, reference.FilterBank(sos).process(x), rtol=0, atol=1e-10)


@pytest.mark.parametrize("cutoff", [1e-5, 1e-3, 0.011, 0.1])
def test_one_row_stays_accurate_with_poles_near_the_circle(isa, cutoff):
    sos, x = signal.butter(4, cutoff, "highpass", output="sos"), 3e4 + rng().normal(size=(3, 9000))
    assert_allclose(FilterBank(sos).process(x[0]), FilterBank(sos).process(x)[:, :1], atol=1e-7)


def test_a_state_without_waiting_samples_is_taken_up():
    sos, x = low_passes(1, 2), rng().normal(size=(3, 50))
    wide, narrow = FilterBank(sos), FilterBank(sos)
    wide.process(x), narrow.process(x[0, :7])
    narrow._bank.__setstate__(wide._bank.save())  # which is laid out as version 0.1's was
    assert_allclose(narrow.process(x[0]), wide.process(x)[:, :1], atol=1e-12)


@given(st.integers(2, 7), st.integers(9, 30))
def test_thread_count_changes_no_bit(threads, channels):
    x = rng().normal(size=(channels, 9001))
    bcimi.set_num_threads(1)
    expected = FilterBank.constant_q(250).process(x)
    bcimi.set_num_threads(threads)
    assert_array_equal(FilterBank.constant_q(250).process(x), expected)


@pytest.mark.parametrize("sfreq", [80, 100, 128, 160, 250, 512, 1000, 5000])
def test_constant_q_has_the_papers_bands_and_blocks_dc(sfreq):
    for centre, sos in zip(np.geomspace(8, 32, 8), FilterBank.constant_q(sfreq).sos, strict=True):
        dc, low, middle, high, far = np.abs(
            signal.sosfreqz(sos, centre * np.array([0, 0.835, 1, 1.165, 0.5]), fs=sfreq)[1]
        )
        assert dc < 1e-12
        assert 20 * np.log10([low, middle, high]) == pytest.approx([-3, 0, -3], abs=0.05)
        assert 20 * np.log10(far) < -29.99


def test_an_amplifier_offset_leaves_no_trace():
    x = rng().normal(size=(2, 500))
    expected = FilterBank.constant_q(250).process(x)
    assert_allclose(FilterBank.constant_q(250).process(x + 30_000), expected, rtol=0, atol=1e-8)


def test_a_gap_restarts_only_its_channel(isa):
    x = rng().normal(size=(2, 200))
    x[0, 50:60] = np.nan
    y = FilterBank.constant_q(160).process(x)
    assert_array_equal(np.isnan(y), np.broadcast_to(np.isnan(x), y.shape))
    assert_array_equal(y[:, :1, 60:], FilterBank.constant_q(160).process(x[0, 60:]))
    assert_array_equal(y[:, 1:], FilterBank.constant_q(160).process(x[1]))


def test_decay_ends_in_zero_and_the_host_keeps_its_denormals(isa):
    y = FilterBank([1, 0, 0, 1, -0.9, 0], initial="zero").process(np.eye(1, 9000))
    assert not ((y != 0) & (np.abs(y) < np.finfo(float).tiny)).any()
    assert y[0, 0, -1] == 0
    assert np.finfo(float).tiny / np.float64(4) > 0


@both
def test_layouts_and_an_unnormalised_denominator(Bank):
    sos, x = low_passes(2, 2), rng().integers(-99, 99, (3, 40))
    expected = Bank(sos).process(x.astype(float))
    for form in (x, np.asfortranarray(x, "f4"), x[::-1].astype(float)[::-1], x.tolist()):
        assert_allclose(Bank(3 * sos).process(form), expected, rtol=0, atol=1e-10)


@both
def test_reset_copy_and_pickle(Bank):
    bank, x = Bank.constant_q(160), rng().normal(size=(3, 40))
    first = bank.process(x)
    twins = [copy.deepcopy(bank), pickle.loads(pickle.dumps(bank))]
    second = bank.process(x)
    for twin in twins:
        assert_array_equal(twin.process(x), second)
    with pytest.raises(ValueError, match="2 channels, but earlier chunks had 3"):
        bank.process(x[:2])
    bank.reset()
    assert_array_equal(bank.process(x[:2]), first[:, :2])


@both
def test_bad_input_is_refused(Bank):
    for sos, message in [
        (np.ones((2, 5)), "shape"),
        ([1, 0, 0, 1, -1, 0], "not a stable"),
        ([1, 0, 0, 0, 0, 0], "not a stable"),
        ([np.nan, 0, 0, 1, 0, 0], "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            Bank(sos)
    with pytest.raises(ValueError, match=r"26\.7-37\.3 Hz .* 64 Hz"):
        Bank.constant_q(64)
    with pytest.raises(ValueError, match=r"\(channels, times\)"):
        Bank.constant_q(160).process(np.zeros((2, 2, 9)))


@pytest.mark.parametrize("sfreq", [100, 160, 1000])
def test_the_designs_match_the_reference(sfreq):
    for design, arguments in (("constant_q", ()), ("uniform", (7,)), ("from_bands", ([8, 30],))):
        ours, twin = (getattr(m.FilterBank, design)(sfreq, *arguments) for m in (bcimi, reference))
        assert_allclose(ours.sos, twin.sos, rtol=0, atol=1e-9)
