"""Rebuild the prior that ships. With `--all`, download all 109 PhysioNet people and use them."""

import sys
from pathlib import Path

from recordings import DATA, MISSING, PEOPLE

import bcimi

RUNS = 3, 4, 7, 8, 11, 12  # the left and the right fist, executed and imagined
CREDIT = (
    "Learned from the EEG Motor Movement/Imagery data set (Schalk et al. 2004), on PhysioNet "
    "(Goldberger et al. 2000), under the Open Data Commons Attribution License 1.0."
)


def files_of(person: int, download: bool) -> list[Path]:
    if download:
        from mne.datasets import eegbci

        return list(eegbci.load_data(person, list(RUNS)))
    return [DATA / "physionet" / f"S{person:03}R{run:02}.edf" for run in RUNS]


if __name__ == "__main__":
    if not (download := sys.argv[1:] == ["--all"]) and not DATA.is_dir():
        sys.exit(MISSING)
    subjects = {f"S{k:03}": files_of(k, download) for k in (range(1, 110) if download else PEOPLE)}
    prior = bcimi.fit_prior(
        subjects, events={"T1": "left", "T2": "right"}, credit=CREDIT, n_jobs=-1
    )
    prior.save(Path(__file__).parents[1] / "src" / "bcimi" / "learning" / "physionet.prior")
    print(prior)
