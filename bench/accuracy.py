"""Print the tables of docs/accuracy.md. Name some to run only those, or `picture`."""

import sys
import time
import warnings
from base64 import b64decode
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from mne import set_log_level
from mne.decoding import CSP
from numpy.lib.stride_tricks import sliding_window_view
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from recordings import DATA, MISSING, SETS, physionet
from scipy.stats import ttest_rel
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import bcimi
from bcimi.decoders.artifacts import non_flat_channels, peak_to_peak
from bcimi.decoders.windows import Windows
from bcimi.metrics import auc
from bcimi.recording.channels import sensorimotor
from bcimi.report.drawing import class_colours, control_trace

MAPPINGS = ("least squares", "linear SVR", "LDA", "mutual information")


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in row), "|")


def by_set(title: str, header: Sequence[str], values: Sequence[Sequence[float]]) -> None:
    rows = [[name, *row] for name, row in zip(SETS, values, strict=True)]
    table(title, ["set", *header], [*rows, ["mean", *np.mean(values, axis=0)]])


def published() -> None:
    decoder = bcimi.SelfPacedDecoder.as_published()
    sets = [physionet(*which) for which in SETS.values()]
    results = [bcimi.evaluate(decoder, runs) for runs in sets]
    aucs = np.array([[result.methods[name].auc for name in MAPPINGS] for result in results])
    more = [[r.auc_sensorimotor, r.bits, r.rejected_share] for r in results]
    header = [*MAPPINGS, "the same, sensorimotor", "bits", "rejected"]
    by_set("Published method, leaving one run out", header, np.hstack([aucs, more]))
    print("\np:", [f"{ttest_rel(aucs[:, 3], aucs[:, k]).pvalue:.3f}" for k in range(3)])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a short block may lack a class
        protocols = {
            "leaving one run out": results,
            "ten blocks": [bcimi.evaluate(decoder, runs, protocol="ten-blocks") for runs in sets],
            "ten blocks, third run as test": [
                bcimi.evaluate(decoder, runs[:2], protocol="ten-blocks", test=runs[2])
                for runs in sets
            ],
        }
    rows = [
        [protocol]
        + [
            f"{100 * 2 / 3 * np.mean([getattr(r.methods[name], score) for r in found]):.1f}"
            for score in ("auc", "auc_low_fpr")
            for name in MAPPINGS
            if name != "LDA"
        ]
        for protocol, found in protocols.items()
    ]
    table("On the paper's scale", ["protocol", *["LMS", "SVR", "OLM"] * 2], rows)


def peer_aucs(runs: list[bcimi.Recording], ours: Any, channels: list[str]) -> list[float]:
    """MNE's CSP + LDA and pyRiemann's tangent space, on the windows and folds that we scored.

    Each gets a causal 8-30 Hz band. Their single control signal is P(T2) - P(T1).
    """
    X, y = [], []
    for run, fold in zip(runs, ours._folds, strict=True):
        band = bcimi.FilterBank.from_bands(run.sfreq, (8, 30)).process(run.pick(channels).data)[0]
        X.append(sliding_window_view(band, 320, axis=1)[:, ::80].transpose(1, 0, 2))
        y.append(fold.decoder.windows_.states(run, ours.classes))
    peers = (
        make_pipeline(CSP(8, reg=0.05), LinearDiscriminantAnalysis()),
        make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000)),
    )
    scores, alive = [], non_flat_channels([run.pick(channels) for run in runs])
    swings = [peak_to_peak(run.pick(channels), Windows(320, 80), alive) for run in runs]
    for k, fold in enumerate(ours._folds):
        kept = {
            j: (y[j] >= 0) & (swing <= fold.decoder.reject_)
            for j, swing in enumerate(swings)
            if j != k
        }
        train = np.concatenate([X[j][own] for j, own in kept.items()])
        labels = np.concatenate([y[j][own] for j, own in kept.items()])
        test, truth = X[k][fold.test.parts[0].scored], fold.test.codes
        for peer in peers:
            proba = peer.fit(train, labels).predict_proba(test)
            scores += [auc(truth, proba[:, 1] - proba[:, 0], order=[0, 2, 1]), auc(truth, proba)]
    return np.reshape(scores, (len(runs), -1)).mean(axis=0).tolist()


def default_on_one_set(which: tuple[int, tuple[int, ...]]) -> list[list[float]]:
    set_log_level("error")
    runs, rows = physionet(*which), []
    for channels in (runs[0].ch_names, sensorimotor(runs[0].ch_names)):
        makers = bcimi.SelfPacedDecoder, bcimi.SelfPacedDecoder.as_published
        ours, paper = (bcimi.evaluate(make(channels=channels), runs) for make in makers)
        scores = [score for r in (ours, paper) for score in (r.auc, r.auc_from_proba)]
        extras = [ours.events.hits / ours.events.trials, ours.events.false_per_minute]
        rows.append(scores + peer_aucs(runs, ours, channels) + extras)
    return rows


def default() -> None:
    values = np.array(Parallel(-1)(map(delayed(default_on_one_set), SETS.values())))
    methods = "default", "published", "MNE CSP + LDA", "pyRiemann tangent space"
    means = values.mean(axis=0)
    rows = [[name, *means[:, 2 * k : 2 * k + 2].ravel()] for k, name in enumerate(methods)]
    header = ["control", "probabilities", "sensorimotor: control", "probabilities"]
    table("Beside the peers", ["method", *header], rows)
    header = [
        "control",
        "probabilities",
        "pyRiemann's probabilities",
        "trials caught",
        "false events a minute",
    ]
    by_set("The default, all channels", header, values[:, 0, [0, 1, 7, 8, 9]])


def cued() -> None:
    graz = bcimi.read(DATA / "graz" / "train.mat", sfreq=128, cue=3)
    rows = []
    for name, make in (
        ("published", bcimi.CuedDecoder.as_published),
        ("default", bcimi.CuedDecoder),
    ):
        for channels in (["C3", "C4"], graz.ch_names):
            r = bcimi.evaluate(make(128, cue=3), graz.pick(channels))
            before = r.courses.bits[r.courses.times <= 0].max()
            scores = r.peak_bits_competition, r.peak_bits_bounded, before, r.lowest_error, r.error
            rows.append([name, ", ".join(channels), *scores])
    header = ["peak bits", "bounded", "before the cue", "lowest error", "error at the decision"]
    table("Graz", ["decoder", "channels", *header], rows)


def separability() -> None:
    analyses = {
        "C3 against Cz, mean (the paper's)": ("channels", "mean", ["C3", "Cz"]),
        "C3 against Cz, log power": ("channels", "log-power", ["C3", "Cz"]),
        "class against class, log power": ("classes", "log-power", ["C3", "Cz", "C4"]),
    }
    found = {name: [] for name in analyses}
    for which in SETS.values():
        runs = physionet(*which)
        X, y = map(np.concatenate, zip(*(run.trials(-2, 3) for run in runs), strict=True))
        for name, (compare, feature, channels) in analyses.items():
            options = {"compare": compare, "feature": feature}
            rows = [runs[0].ch_names.index(channel) for channel in channels]
            found[name].append(
                bcimi.metrics.separability(X, y, 160, cue=2, channels=rows, **options)
            )
    rows = [
        [name, sum(s.p <= 0.05 for s in sets), *bcimi.metrics.separability_correlation(sets)]
        for name, sets in found.items()
    ]
    table("Separability", ["analysis", "sets above their level", "r with accuracy", "p"], rows)


def switch() -> None:
    Switch, values = bcimi.EntropySwitch, []
    for which in SETS.values():
        runs = physionet(*which)
        paper = bcimi.evaluate(Switch.as_published(window=3.5), runs).methods
        ours = [bcimi.evaluate(Switch(use_labels=labels), runs) for labels in (False, True)]
        scores = [*list(paper.values())[1:], *(r.methods["this switch"] for r in ours)]
        values.append(
            [[s.auc, s.tpr_at_2_percent, s.tpr, s.fpr, s.events.false_per_minute] for s in scores]
        )
    names = [*list(paper)[1:], "default, no labels", "default, with labels"]
    by_set("Switch: AUC", names, np.array(values)[..., 0])
    rows = [[name, *row[1:]] for name, row in zip(names, np.mean(values, axis=0), strict=True)]
    table("Switch: means", ["method", "TPR at 2%", "TPR", "FPR", "false events a minute"], rows)


def cursor_table(title: str, runs: list[bcimi.Recording]) -> None:
    start = time.perf_counter()
    result = bcimi.evaluate(bcimi.CursorDecoder(), runs, progress=True)
    rows = [[name, m.r2, *m.r2_by_axis.values()] for name, m in result.methods.items()]
    table(title, ["method", "r²", "x", "y"], rows)
    print(f"\n{result.trials} trials, p = {result.chance.p}, {time.perf_counter() - start:.0f} s")


def cursor() -> None:
    runs = [
        bcimi.read(DATA / "physionet" / f"S001R{run:02}.edf", events={"T1": first, "T2": second})
        for first, second, numbers in (
            ("left", "right", (4, 8, 12)),
            ("top", "bottom", (6, 10, 14)),
        )
        for run in numbers
    ]
    cursor_table("Cursor: S001, whole trials", runs)
    streamed = []
    for k, run in enumerate(runs):
        out = bcimi.CursorDecoder().fit(runs[:k] + runs[k + 1 :]).decode(run)
        goals = np.zeros(len(out))
        for onset, duration, label in run.events:
            inside = (out.times - 0.4 >= onset) & (out.times <= onset + duration) & out.valid
            goals[inside] = 1 if label in ("right", "top") else -1
        r = np.corrcoef(out.control[goals != 0, k // 3], goals[goals != 0])[0, 1]
        streamed.append(max(r, 0) ** 2)
    print(f"\nweighted-svr, streamed: r² {np.mean(streamed):.3f}")


def cursor_at_full_size() -> None:
    sessions = [bcimi.simulate_cursor(n_trials=172, random_state=seed) for seed in range(7)]
    cursor_table("Cursor: simulated, single windows", sessions)


def picture() -> None:
    """Redraw the README's picture."""
    runs = [
        bcimi.read(DATA / "physionet" / f"S001R{k:02}.edf", events={"T1": "left", "T2": "right"})
        for k in (4, 8, 12)
    ]
    result = bcimi.evaluate(bcimi.SelfPacedDecoder(), runs[:2], test=runs[2])
    trace = control_trace(
        result._folds[0].test.parts[0], 1, class_colours(result.classes), "control"
    )
    (Path(__file__).parents[1] / "docs" / "control.svg").write_bytes(
        b64decode(trace.uri.split(",")[1])
    )


TABLES = {
    f.__name__: f
    for f in (published, default, cued, separability, switch, cursor, cursor_at_full_size)
}

if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(MISSING)
    for name in sys.argv[1:] or TABLES:
        (TABLES | {"picture": picture})[name]()
