"""The default decoder's commands on simulated people, and its accuracy with an electrode lost."""

import warnings
from typing import Any

import numpy as np
from recordings import physionet, prior_without
from sklearn.base import clone

import bcimi

HEADSET = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz"]
OCCIPITAL = ["PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2"]
FRONTAL = ["Fp1", "Fp2", "AF7", "AF8"]
TESTS: dict[str, dict[str, Any]] = {
    "tasks of 2 to 10 s": {},
    **{f"tasks of {seconds} s": {"task_duration": seconds} for seconds in (2, 4, 10)},
    "rest alone": {"classes": ()},
}
FAULTS = "railed", "missing", "hum", "noise"
ONSET = 2.1  # of a fault, in seconds


def without_eyes_and_vision(run: bcimi.Recording) -> bcimi.Recording:
    """Return the headset, less its least-squares prediction at 8-30 Hz from the far channels."""
    near, far = (run.pick(names).data for names in (HEADSET, OCCIPITAL + FRONTAL))
    y, x = (bcimi.FilterBank.from_bands(run.sfreq, (8, 30)).process(own)[0] for own in (near, far))
    weights = np.linalg.lstsq(x.T, y.T, rcond=None)[0].T
    return bcimi.Recording(near - weights @ far, run.sfreq, HEADSET, events=run.events)


def viewed(which: tuple[int, tuple[int, ...]], view: Any, one_command: bool = False) -> list[Any]:
    """Return a person's runs. `view` lists channels, or changes a run."""
    runs = physionet(*which, labels=("task", "task") if one_command else ("left", "right"))
    return [view(run) if callable(view) else run.pick(view or run.ch_names) for run in runs]


def scored_commands(
    which: tuple[int, tuple[int, ...]], decoder: Any, view: Any, one_command: bool = False
) -> tuple[Any, float, float]:
    """Return the commands' score and two AUCs."""
    decoder = clone(decoder).set_params(prior=decoder.prior and prior_without(which[0]))
    result = bcimi.evaluate(decoder, viewed(which, view, one_command), baselines=False)
    return result.events, result.auc, result.auc_from_proba


def commands_of_one_person(subject: int) -> list[Any]:
    def run(number: int, duration: float, **changes: Any) -> bcimi.Recording:
        person = {"subject": subject, "erd": (0.5, 0.7)[subject % 2], "ch_names": HEADSET}
        options = person | {"task_duration": (2, 10)} | changes
        return bcimi.simulate(duration=duration, random_state=3 * subject + number, **options)

    decoder = bcimi.SelfPacedDecoder().fit([run(0, 240), run(1, 240)])
    tests = (run(2, 600, **changes) for changes in TESTS.values())
    return [bcimi.metrics.score_events(t.events, decoder.decode(t).events, 600) for t in tests]


def spoilt(run: bcimi.Recording, row: int, fault: str) -> bcimi.Recording:
    x, times = run.data.copy(), np.arange(run.data.shape[1]) / run.sfreq
    hum = x[row] + 300 * np.sin(2 * np.pi * 50 * times)
    noise = np.random.default_rng(row).normal(0, x[row].std(), len(times))
    faults = dict(zip(FAULTS, (187_500, np.nan, hum, noise), strict=True))
    x[row] = np.where(times >= ONSET, faults[fault], x[row])
    return bcimi.Recording(x, run.sfreq, run.ch_names, events=run.events)


def seconds_to_name(decoder: Any, run: bcimi.Recording, name: str) -> float:
    stream, step = decoder.stream(), round(run.sfreq / 2)
    for end in range(step, run.data.shape[1], step):
        if name in stream.process(run.data[:, end - step : end]).bad_channels:
            return end / run.sfreq - ONSET
    return np.inf


def losses_on_one_set(which: tuple[int, tuple[int, ...]]) -> np.ndarray:
    """Return (electrodes, faults, 2): the AUC under that of a decoder without it, and the delay."""
    warnings.filterwarnings("ignore", "channel")
    runs, found = [run.pick(HEADSET) for run in physionet(*which)], []
    for k, test in enumerate(runs):
        train = runs[:k] + runs[k + 1 :]
        decoder = bcimi.SelfPacedDecoder().fit(train)
        for row, name in enumerate(HEADSET):
            others = [other for other in HEADSET if other != name]
            best = bcimi.SelfPacedDecoder(channels=others).fit(train).score(test)
            for run in (spoilt(test, row, fault) for fault in FAULTS):
                found.append([best - decoder.score(run), seconds_to_name(decoder, run, name)])
    folds = np.reshape(found, (len(runs), len(HEADSET), len(FAULTS), 2))
    return np.stack([folds[..., 0].mean(axis=0), folds[..., 1].max(axis=0)], axis=-1)
