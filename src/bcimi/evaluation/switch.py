"""How well a switch tells task from rest on held-out EEG, beside the paper's three methods."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from bcimi.decoders.calibration import find_classes
from bcimi.decoders.switch.decoder import CLASSES, EntropySwitch, as_tasks
from bcimi.decoders.windows import Windows
from bcimi.evaluation.auc import auc, roc_curve
from bcimi.evaluation.chance import Chance
from bcimi.evaluation.event_scores import EventScore
from bcimi.evaluation.folds import Fold, make_folds, score_folds
from bcimi.evaluation.held_out import Tested, auc_chance, decode_held_out
from bcimi.evaluation.progress import progress_bar
from bcimi.recording.recording import Recording

OURS, ENTROPY = "this switch", "selected-band entropy"
# Table I. Each is the published switch but for these parameters.
PAPERS_METHODS: dict[str, dict[str, Any]] = {
    "fixed-band energy": {"feature": "energy", "band": (8.0, 13.0)},
    "selected-band energy": {"feature": "energy"},
    ENTROPY: {},
}
SHARED = ("channels", "window", "step", "quantile", "max_bands", "dwell", "refractory")
FEW_FALSE = 0.02


@dataclass(frozen=True)
class SwitchScore:
    """Means over the folds. `tpr` and `fpr` are at the calibrated threshold."""

    auc: float
    tpr_at_2_percent: float
    tpr: float
    fpr: float
    events: EventScore


@dataclass(frozen=True, repr=False)
class SwitchEvaluation:
    """docs/switch.md defines each score."""

    protocol: str
    trials: int
    auc: float
    chance: Chance
    events: EventScore
    choices: list[str]
    methods: dict[str, SwitchScore]
    _folds: list[dict[str, tuple[EntropySwitch, Tested]]]

    def __repr__(self) -> str:
        return f"<AUC {self.auc:.2f} (chance 0.50, p = {self.chance.p:.3f}), {self.protocol}>"


def evaluate_switch(
    switch: EntropySwitch, runs: list[Recording], n_test: int, progress: bool
) -> SwitchEvaluation:
    """The last `n_test` runs are only tested on."""
    runs = [as_tasks(run) for run in runs]
    find_classes(runs)
    Windows.from_seconds(switch.window, switch.step, runs[0].sfreq)
    folds, description = make_folds(runs, n_test, "runs", gap=switch.window)
    shared = {name: getattr(switch, name) for name in SHARED}
    templates = {OURS: switch}
    if len(switch.channels) == 2:
        for name, changes in PAPERS_METHODS.items():
            templates[name] = EntropySwitch.as_published(**shared, **changes)

    def run_fold(fold: Fold) -> dict[str, tuple[EntropySwitch, Tested]]:
        train = [stretch.of(runs) for stretch in fold.train]
        fitted = {name: clone(template).fit(train) for name, template in templates.items()}
        return {
            n: (one, decode_held_out(one, runs, fold.test, CLASSES)) for n, one in fitted.items()
        }

    results = score_folds(progress_bar(folds, "calibrating", progress), run_fold)
    methods = {name: _score([fold[name][1] for fold in results]) for name in templates}
    own = [fold[OURS] for fold in results]
    return SwitchEvaluation(
        protocol=description,
        trials=sum(len(run.events) for run in runs),
        auc=methods[OURS].auc,
        chance=auc_chance([t for _, t in own], [np.arange(2)] * len(own), crossed=not n_test),
        events=methods[OURS].events,
        choices=[
            "{} {} at {:.3g}-{:.3g} Hz".format(s.direction_, s.feature_, *s.band_) for s, _ in own
        ],
        methods=methods,
        _folds=results,
    )


def _score(folds: list[Tested]) -> SwitchScore:
    rows = []
    for fold in folds:
        rest, task = fold.control[fold.codes == 0], fold.control[fold.codes == 1]
        false, true = roc_curve(rest, task)
        area = auc(fold.codes, fold.control)
        rows.append([area, true[false <= FEW_FALSE].max(), (task > 0).mean(), (rest > 0).mean()])
    area, at_few, tpr, fpr = np.mean(rows, axis=0).tolist()
    return SwitchScore(area, at_few, tpr, fpr, sum((fold.events for fold in folds), EventScore()))
