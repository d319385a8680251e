"""Where the signal is said to come from, for simulated and real people."""

import sys
import warnings
from pathlib import Path
from typing import Any

from command_trials import HEADSET, OCCIPITAL
from joblib import Parallel, delayed
from recordings import physionet, prior_without

import bcimi

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from impostors import KINDS, MONTAGE, person

VERDICTS = *KINDS, "unknown"


def evaluated(runs: list[bcimi.Recording], **settings: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return bcimi.evaluate(bcimi.SelfPacedDecoder(**settings), runs, baselines=False)


def simulated_origin(source: str, seed: int, ch_names: Any) -> str:
    return evaluated(person(source, seed, ch_names)).origin.verdict


def simulated_origins(seeds: range) -> dict[str, list[str]]:
    return {
        f"{source}, {len(names)} channels": Parallel(-1)(
            delayed(simulated_origin)(source, seed, names) for seed in seeds
        )
        for names in (MONTAGE, HEADSET)
        for source in KINDS
    }


def real_origins(which: tuple[int, tuple[int, ...]]) -> dict[str, Any]:
    runs, found = physionet(*which), {}
    for name, channels in {"whole head": None, "occipital": OCCIPITAL, "headset": HEADSET}.items():
        own = [run.pick(channels or run.ch_names) for run in runs]
        result = evaluated(own, prior=prior_without(which[0]))
        origin = result.origin
        others = f" ({', '.join(origin.others)})" * bool(origin.others)
        found |= {name: origin.verdict + others, f"AUC, {name}": result.auc_from_proba}
    return found
