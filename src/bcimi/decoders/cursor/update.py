"""How a cursor decoder follows a new day, without labels and with them."""

from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Floats
from bcimi.decoders.adaptation import Adaptation, Expectation, choose_lessons
from bcimi.decoders.windows import Windows
from bcimi.engine.model import Model
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage
from bcimi.information.joint import gaussian_kernel
from bcimi.learning.tables import standardised
from bcimi.recording.cursor_task import Examples
from bcimi.recording.recording import Recording

MEMORY = 100  # the most trials that all old ones count for
PENALTY = 0.5  # for each independent example, beside a kernel of 1
MOST_EXAMPLES = 3200


def parts_of(model: Model) -> tuple[list[Stage], Stage]:
    """Return the stages up to the features, and the regression."""
    at = [stage.name for stage in model.stages].index("control")
    return list(model.stages[:at]), model.stages[at]


def adaptation_of(
    runs: Sequence[Recording], windows: Windows, sessions: Sequence[Examples], goals: list[Floats]
) -> Adaptation:
    """Each session is one run's examples."""
    indices, before = [], 0
    for run, one in zip(runs, sessions, strict=True):
        starts = np.array([trial.start for trial in one.trials], np.intp)[one.trial_of]
        middles = starts + one.middles - windows.length // 2
        indices.append(before + np.round(middles / windows.step).astype(np.intp))
        before += len(windows.ends(0, run.data.shape[1]))
    every, wanted = np.concatenate(indices), np.concatenate(goals)
    chosen = choose_lessons(len(every), windows, len(runs[0].data))
    expectation = Expectation.of_goals(wanted[chosen])
    lessons = Stage("lessons", inputs=["checks", "control"])
    return Adaptation.of_windows(runs, windows, every[chosen], expectation, lessons)


def updated(model: Model, examples: Examples, goals: Floats, seen: int, overlap: float) -> Model:
    """Add a kernel ridge regression of the errors, weighted by the new trials' share of all.

    That is what pooling old and new would give if their features were spread alike. An RBF model
    keeps its support vectors.
    """
    stage, trials = parts_of(model)[1], len(np.unique(examples.trial_of))
    stride, share = -(-len(goals) // MOST_EXAMPLES), trials / (trials + min(seen, MEMORY))
    x, old = examples.features[::stride], stage.parameters
    errors, penalty = (
        goals[::stride] - apply([stage], x),
        share * PENALTY * max(overlap / stride, 1),
    )
    if stage.kind == "rbf":
        u = (x[:, old["columns"].astype(np.intp)] - old["mean"]) * old["gain"]
        basis, prior = (gaussian_kernel(one, old["support"]) for one in (u, old["support"]))
        prior[np.diag_indices(len(prior))] += 1e-6
    else:
        basis, gain = x, standardised(x)[2]
        prior = np.diag(x.shape[1] / np.where(gain > 0, gain, 1) ** 2)
    mean, level = basis.mean(axis=0), errors.mean(axis=0)
    basis = basis - mean
    change = share * np.linalg.solve(basis.T @ basis + penalty * prior, basis.T @ (errors - level))
    offsets = old["offsets"] + share * level - mean @ change
    return model.changed({"control": {"weights": old["weights"] + change.T, "offsets": offsets}})
