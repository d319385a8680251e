"""When in a cued trial the classes separate, and by how many bits, on held-out trials."""

from dataclasses import dataclass

import numpy as np
from sklearn.base import clone

from bcimi._arrays import Floats, Integers, as_labels
from bcimi.decoders.calibration import TooLittleData
from bcimi.decoders.cued.decoder import CuedDecoder
from bcimi.evaluation import courses
from bcimi.evaluation.chance import Chance, shuffle_test
from bcimi.evaluation.folds import refuse_repeats
from bcimi.evaluation.progress import progress_bar
from bcimi.learning.discriminants import stratified_folds
from bcimi.recording.recording import Recording, check_rate
from bcimi.recording.trials import Trials, cut_trials

POINTS_PER_SECOND = 32


@dataclass(frozen=True, eq=False)
class Courses:
    """One value for each of `times`, in seconds from the cue."""

    times: Floats
    error: Floats
    kappa: Floats
    bits: Floats
    bits_competition: Floats
    bits_bounded: Floats
    lda_error: Floats
    lda_error_training: Floats


@dataclass(frozen=True, repr=False, eq=False)
class CuedEvaluation:
    """docs/cued.md defines each score. Times are in seconds from the cue."""

    protocol: str
    classes: list[str]
    ch_names: list[str]
    trials: dict[str, int]
    error: float
    kappa: float
    transfer_bits: float
    decision_time: float
    chance: Chance
    lowest_error: float
    peak_time: float
    peak_bits: float
    peak_bits_competition: float
    peak_bits_bounded: float
    bits_per_second: float
    courses: Courses
    _outputs: Floats
    _codes: Integers

    def __repr__(self) -> str:
        return (
            f"<{self.error:.0%} error (p = {self.chance.p:.3f}), {self.peak_bits:.2f} bits at "
            f"{self.peak_time:.1f} s, {self.protocol}>"
        )


def evaluate_cued(
    template: CuedDecoder, runs: list[Recording], n_test: int, progress: bool
) -> CuedEvaluation:
    """The last `n_test` runs are only tested on."""
    check_rate(runs[0], template.sfreq, "the decoder")
    refuse_repeats(runs)
    trials = cut_trials(runs, template.cue)
    classes, codes = as_labels(trials.y, len(trials.y), "the events")
    folds, protocol = _folds(trials, codes, len(runs), n_test)

    cue = round(template.cue * template.sfreq)
    stride = max(1, round(template.sfreq / POINTS_PER_SECOND))
    samples = np.arange((cue - 1) % stride, trials.X.shape[2], stride)
    outputs, finals, decoders = [], [], []
    for train, test in progress_bar(folds, "calibrating", progress):
        if len(np.unique(codes[train])) < len(classes):
            raise TooLittleData(f"a fold has no trial of some class to train on, {protocol}")
        decoder = clone(template).fit(trials.X[train], codes[train])
        course = decoder.decision_course(trials.X[test])
        outputs.append(course[..., samples])
        finals.append(course[..., [decoder.best_sample_]])
        decoders.append(decoder)
    tested = np.concatenate([test for _, test in folds])
    y, output, final = codes[tested], np.concatenate(outputs), np.concatenate(finals)
    if np.bincount(y, minlength=len(classes)).min() < 2:
        raise TooLittleData("the test runs need at least 2 trials of each class")

    times = (samples - cue) / template.sfreq
    # The paper's first panel. Learned features would leak into it, so it is left to plain AAR.
    lda = [np.full(len(times), np.nan)] * 2
    if not template.n_bands and decoders[0].features_.size < len(codes) / 2:
        table = decoders[0].features_.at(trials.X, samples)
        lda = [courses.lda_error(codes, table, folds=count) for count in (10, None)]
    found = Courses(
        times,
        courses.error_rate(y, output),
        courses.kappa(y, output),
        *(
            courses.information_course(y, output, convention=c)
            for c in ("paper", "competition", "bounded")
        ),
        *lda,
    )
    after, error = times > 0, float(courses.error_rate(y, final)[0])
    said = (final[:, 0] > 0) if final.ndim == 2 else final[..., 0].argmax(axis=1)
    rates = courses.bits_per_second(found.bits, times)
    return CuedEvaluation(
        protocol=protocol,
        classes=classes.tolist(),
        ch_names=trials.ch_names,
        trials=dict(zip(classes.tolist(), np.bincount(codes).tolist(), strict=True)),
        error=error,
        kappa=float(courses.kappa(y, final)[0]),
        transfer_bits=float(courses.transfer_rate(1 - error, len(classes))),
        decision_time=float(np.median([d.best_time_ for d in decoders])) - template.cue,
        chance=shuffle_test(
            lambda labellings: (labellings == said).mean(axis=1),
            y,
            trials.runs[tested],
            crossed=not n_test,
        ),
        lowest_error=float(found.error[after].min()),
        peak_time=float(times[after][found.bits[after].argmax()]),
        peak_bits=float(found.bits[after].max()),
        peak_bits_competition=float(found.bits_competition[after].max()),
        peak_bits_bounded=float(found.bits_bounded[after].max()),
        bits_per_second=float(np.fmax.reduce(rates)),
        courses=found,
        _outputs=output,
        _codes=y,
    )


def _folds(
    trials: Trials, codes: Integers, n_runs: int, n_test: int
) -> tuple[list[tuple[Integers, Integers]], str]:
    if n_test:
        tests, words = [np.flatnonzero(trials.runs >= n_runs - n_test)], "testing on separate runs"
    elif n_runs > 1:
        tests = [np.flatnonzero(trials.runs == run) for run in range(n_runs)]
        words = f"leaving out each of {n_runs} runs in turn"
    else:
        if (fewest := np.bincount(codes).min()) < 4:
            raise TooLittleData(f"a class has {fewest} trial(s); cross-validation needs at least 4")
        tests = stratified_folds(codes, 10)
        words = f"in {len(tests)} folds of trials"
    # A trial that shares samples with a test trial does not train.
    near = np.abs(trials.starts[:, np.newaxis] - trials.starts) < trials.X.shape[2]
    near &= trials.runs[:, np.newaxis] == trials.runs
    return [(np.flatnonzero(~near[test].any(axis=0)), test) for test in tests], words
