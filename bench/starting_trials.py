"""Starting without labels, learning on, and what is recommended. No prior has seen its person."""

import sys
import warnings
from copy import copy
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from command_trials import HEADSET, viewed
from cued_trials import covariances
from pyriemann.tangentspace import TangentSpace
from pyriemann.transfer import TLCenter, TLClassifier, encode_domains
from recordings import EXECUTED, SETS, prior_without
from sklearn.linear_model import LogisticRegression

import bcimi
from bcimi.parts.band_covariances import BANDS

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from c_decoder import CDecoder

Array = np.ndarray
COUNTS, BLOCK = (0, 5, 10, 20, 40), 5  # of trials: to learn from, and tested at a time
UPDATES = "one run", "updated with a second", "fitted to both", "a starter, updated with both"
IN_C = "C, a minute without labels", "C, then 30 marked trials", "Python, the same trials"


def commands_in(decoder: Any, run: bcimi.Recording, adapt: bool = False) -> Any:
    said = decoder.decode(run, adapt=adapt).events
    return bcimi.metrics.score_events(run.events, said, run.duration)


def starter_for(person: int, run: bcimi.Recording, rest_alone: bool = False) -> Any:
    """From a run's first minute. Or, as if the person had rested, from between its tasks."""
    tasks = [(onset, duration) for onset, duration, _ in run.events]
    signal = bcimi.Recording(run.data, run.sfreq, run.ch_names, bad=tasks * rest_alone)
    signal, classes = signal.crop(0, None if rest_alone else 60), {e.label for e in run.events}
    return bcimi.starter(signal, classes=sorted(classes), prior=prior_without(person))


def started(which: Any, view: Any, one_command: bool, how: str) -> tuple[Any, float, float]:
    """Start from each run, and test on the others. Return the score, NaN and the AUC."""
    runs, scores, aucs = viewed(which, view, one_command), [], []
    with warnings.catch_warnings(action="ignore"):
        for k, run in enumerate(runs):
            decoder, others = starter_for(which[0], run, how == "rest"), runs[:k] + runs[k + 1 :]
            scores += [commands_in(decoder, test, how == "adapting") for test in others]
            aucs += map(decoder.score, others)
    return np.sum(scores), np.nan, float(np.mean(aucs))


def updated(which: Any, one_command: bool) -> Array:
    """Return the commands after each of UPDATES, over both orders of the training runs."""
    runs, found = viewed(which, HEADSET, one_command), []
    for k, test in enumerate(runs):
        for train in ([runs[k - 1], runs[k - 2]], [runs[k - 2], runs[k - 1]]):
            first, both = (
                bcimi.SelfPacedDecoder(prior=prior_without(which[0])).fit(own)
                for own in (train[0], train)
            )
            start = starter_for(which[0], train[0]).partial_fit(train)
            decoders = first, copy(first).partial_fit(train[1]), both, start
            found.append([commands_in(decoder, test) for decoder in decoders])
    return np.sum(found, axis=0)


def recommended(which: Any, view: Any) -> Any:
    decoder = bcimi.SelfPacedDecoder(prior=prior_without(which[0]))
    return bcimi.evaluate(decoder, viewed(which, view), baselines=False).recommendation


def recommended_without_a_signal(seed: int) -> bool:
    options = {"erd": 0, "ch_names": HEADSET, "subject": seed, "sfreq": 100}
    runs = [bcimi.simulate(**options, random_state=3 * seed + k) for k in range(3)]
    result = bcimi.evaluate(bcimi.SelfPacedDecoder(), runs, baselines=False)
    return bool(result.recommendation.classes)


def _recentred(bands: list[Array], reference: list[Array]) -> Array:
    """Return tangent vectors, after pyRiemann has moved the `reference`'s mean to the identity."""
    vectors = []
    for own, known in zip(bands, reference, strict=True):
        labels = encode_domains(known, np.zeros(len(known), int), ["own"] * len(known))[1]
        centred = TLCenter("own").fit(known, labels).transform(own)
        vectors.append(TangentSpace().fit(np.eye(own.shape[1])[np.newaxis]).transform(centred))
    return np.hstack(vectors)


def _trials(runs: list[bcimi.Recording]) -> tuple[list[Array], Array]:
    X, y = map(np.concatenate, zip(*(run.trials(-1, 4) for run in runs), strict=True))
    return covariances(X, 160, 1, BANDS), y


@cache
def _source(name: str) -> tuple[Array, Array]:
    bands, y = _trials(viewed(SETS[name], HEADSET) + viewed(EXECUTED[name], HEADSET))
    return _recentred(bands, bands), y


def _transferred(source: Any, x: Array, y: Array, train: Array, test: Array) -> Array:
    """The person's trials weigh ten times the others'. That and C did best of the few tried."""
    domains = ["others"] * len(source[1]) + ["own"] * len(train)
    table, labels = np.vstack([source[0], x[train]]), np.r_[source[1], y[train]]
    weights = {"others": 1.0} | ({"own": 10.0} if len(train) else {})
    classifier = TLClassifier("own", LogisticRegression(C=0.01, max_iter=1000), weights)
    return classifier.fit(*encode_domains(table, labels, domains)).predict(x[test])


def _first_trials(pieces: list[bcimi.Recording], count: int) -> list[bcimi.Recording]:
    found = []
    for piece in pieces:
        if (n := min(count - sum(len(own.events) for own in found), len(piece.events))) > 0:
            found.append(
                piece.crop(0, piece.events[n].onset - 0.1) if n < len(piece.events) else piece
            )
    return found


def _decided(decoder: Any, run: bcimi.Recording, block: slice) -> Array:
    """The likelier hand, over the windows that end 2.5 to 4 s after each cue."""
    out = decoder.decode(run)
    odds = np.log(out.proba[:, 2] + 1e-300) - np.log(out.proba[:, 0] + 1e-300)
    sums = [odds[np.abs(out.times - e.onset - 3.25) <= 0.75].sum() for e in run.events[block]]
    return np.where(np.array(sums) > 0, "right", "left")


def learned_in_c(which: Any) -> list[list[tuple[Any, float, float]]]:
    """Return the commands, the AUC and the share of right hands, by IN_C and the run left out."""
    runs, prior, found = viewed(which, HEADSET), prior_without(which[0]), []
    warnings.simplefilter("ignore")
    with TemporaryDirectory() as folder:
        start, new = Path(folder, "start"), Path(folder, "new")
        bcimi.save(anyone := bcimi.starter(channels=HEADSET, sfreq=160, prior=prior), start)
        for k, test in enumerate(runs := [run.pick(anyone.ch_names_) for run in runs]):
            (engine := CDecoder(start))("adapt", 1)
            engine.process(runs[k - 1].crop(0, 60).data)
            decoders = [bcimi.load(engine.save(new))]
            for run in (train := [runs[k - 1], runs[k - 2]]):
                engine.process_marked(run)
            engine("update")
            decoders.append(bcimi.load(engine.save(new)))
            decoders.append(starter_for(which[0], train[0]).partial_fit(train))
            hands = [event.label for event in test.events]
            right = [np.mean(_decided(own, test, slice(None)) == hands) for own in decoders]
            scores = ((commands_in(own, test, True), own.score(test)) for own in decoders)
            found.append([(*own, float(share)) for own, share in zip(scores, right, strict=True)])
    return [list(own) for own in zip(*found, strict=True)]


def learning_curve(name: str) -> Array:
    """Return (COUNTS, 3), in percent right: a starter that is updated, no prior, and pyRiemann.

    Each five trials are tested in turn. The others are taken in order, from the other runs on.
    """
    runs, right = viewed(SETS[name], HEADSET), []
    source = tuple(map(np.concatenate, zip(*(_source(s) for s in SETS if s != name), strict=True)))
    warnings.simplefilter("ignore")
    for k, run in enumerate(runs):
        bands, y = _trials([runs[k - 1], runs[k - 2], run])
        early, before = _recentred(bands, [own[:7] for own in bands]), len(y) - len(run.events)
        start = starter_for(SETS[name][0], runs[k - 1])
        for first in range(0, len(run.events), BLOCK):
            block, test = slice(first, first + BLOCK), before + first + np.arange(BLOCK)
            edges = run.events[first].onset - 2, sum(run.events[first + BLOCK - 1][:2]) + 2
            pieces = [runs[k - 1], runs[k - 2]] + [run.crop(0, edges[0])] * (first > 0)
            pieces += [run.crop(edges[1])] if first + BLOCK < len(run.events) else []
            for count in COUNTS:
                train, rows = (
                    _first_trials(pieces, count),
                    np.delete(np.arange(len(y)), test)[:count],
                )
                x = _recentred(bands, [own[rows] for own in bands]) if count > 7 else early
                ours = copy(start).partial_fit(train) if count else start
                alone = bcimi.SelfPacedDecoder(prior=None).fit(train) if count else None
                said = [own and _decided(own, run, block) for own in (ours, alone)]
                said.append(_transferred(source, x, y, rows, test))
                right.append([np.nan if own is None else np.mean(own == y[test]) for own in said])
    return 100 * np.reshape(right, (-1, len(COUNTS), 3)).mean(axis=0)
