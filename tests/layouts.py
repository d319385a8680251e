"""A recording with a unit, a seam and any labels, written by other libraries where one can."""

import gzip
import json
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
from scipy.io import savemat
from writers import cell, structs, xdf_bytes

SIZES = {"uV": 1.0, "mV": 1e-3, "V": 1e-6}


@dataclass
class Drawn:
    data: np.ndarray  # in microvolts
    names: list
    sfreq: int
    unit: str
    cues: list  # (sample, label), each lasting half a second
    seam: int | None  # a sample, at a whole second
    origin: float  # of its clock
    spelling: str  # of a whole number
    encoding: str

    @property
    def stored(self):
        return self.data * SIZES[self.unit]

    @property
    def times(self):
        return np.arange(self.data.shape[1]) / self.sfreq

    @property
    def events(self):
        return [(at / self.sfreq, 0.5, str(label)) for at, label in self.cues]

    def spelled(self, seam_as=None):
        """(sample, samples, text), with the seam as an event."""
        texts = [self.spelling.format(c) if isinstance(c, int) else c for _, c in self.cues]
        rows = [(at, self.sfreq // 2, s) for (at, _), s in zip(self.cues, texts, strict=True)]
        return sorted(rows + [(self.seam, 0, seam_as)] * bool(self.seam and seam_as))

    def timed(self, seam_as=None):
        return [(at / self.sfreq, n / self.sfreq, text) for at, n, text in self.spelled(seam_as)]

    @property
    def held(self):
        labels = np.full(self.data.shape[1], "", object)
        for at, length, text in self.spelled():
            labels[at : at + length] = text
        return labels

    @property
    def runs(self):
        return 1 + (np.arange(self.data.shape[1]) >= (self.seam or np.inf))


def frame(d):
    columns = {f"{name} ({d.unit})": row for name, row in zip(d.names, d.stored, strict=True)}
    return pd.DataFrame({"timestamp": d.origin + d.times, **columns, "run": d.runs})


def csv(path, d):
    frame(d).assign(label=d.held).to_csv(path, index=False, encoding=d.encoding)


def semicolons(path, d):
    table = frame(d).assign(timestamp=lambda own: 1e3 * own.timestamp, marker=d.held)
    table = table.rename(columns={"timestamp": "time (ms)"})
    table.to_csv(path, sep=";", decimal=",", encoding="utf-16")


def channels_in_rows(path, d):
    frame(d).assign(label=d.held).T.to_csv(path, header=False, encoding=d.encoding)


def excel(path, d):
    frame(d).assign(label=d.held).to_excel(path, index=False)


def with_marker_file(title, onsets):
    def write(path, d):
        frame(d).to_csv(path, index=False)
        at, _, labels = map(np.array, zip(*d.spelled(), strict=True))
        table = pd.DataFrame({"Type": labels, title: onsets(at, d), "Duration (s)": 0.5})
        table.to_csv(path.with_name("marks.txt"), sep="\t", index=False, encoding=d.encoding)
        return {"labels": path.with_name("marks.txt")}

    return write


def npz(path, d):
    at, lasts, texts = zip(*d.timed("boundary"), strict=True)
    labels = np.array([text.encode(d.encoding) for text in texts])
    marks = {"marker_timestamps": np.add(d.origin, at), "marker_labels": labels, "durations": lasts}
    signal = {"eeg": d.stored.T, "units": [d.unit] * len(d.names), "channel_names": d.names}
    np.savez(path, **signal, **marks, timestamps=d.origin + d.times, fs_khz=d.sfreq / 1e3)


def mat(path, d):
    at, lasts, texts = np.array(d.timed("boundary"), object).T
    marks = {"onset_ms": 1e3 * at.astype(float), "duration_s": lasts.astype(float)}
    signal = {"data": d.stored, "unit": d.unit, "ch_names": cell(d.names), "dt_ms": 1e3 / d.sfreq}
    savemat(path, {**signal, **marks, "description": cell(texts)})


def eeglab_structure(path, d):
    rows = [(text, at + 1.0, n) for at, n, text in d.spelled()]
    rows += [(-99, d.seam + 1.0, 300)] if d.seam else []
    fields = {"event": structs(["type", "latency", "duration"], rows), "srate": d.sfreq}
    savemat(
        path, {"EEG": {"data": d.data, "chanlocs": structs(["labels"], zip(d.names)), **fields}}
    )


def raw(d, seam_as):
    info = mne.create_info(d.names, d.sfreq, "eeg")
    marks = mne.Annotations(*zip(*d.timed(seam_as), strict=True))
    return mne.io.RawArray(1e-6 * d.data, info, verbose="error").set_annotations(marks)


def fif(path, d):
    raw(d, "BAD boundary").save(path, fmt="double", verbose="error")


def fif_with_unix_markers(path, d):
    start = 1.7e9 + round(d.origin) % 1000
    raw(d, "EDGE boundary").set_meas_date(start).save(path, fmt="double", verbose="error")
    rows = [(start + at, lasts, text) for at, lasts, text in d.timed()]
    table = pd.DataFrame(rows, columns=["time", "duration", "code"])
    table.to_csv(path.with_name("marks.csv"), index=False)
    return {"labels": path.with_name("marks.csv")}


def eeglab(path, d):
    mne.export.export_raw(path, raw(d, "boundary"), verbose="error")


def brainvision(path, d):
    """Its files are renamed afterwards. A marker keeps its type in its name."""
    import pybv

    keys = "onset", "duration", "description"
    marks = [dict(zip(keys, row, strict=True), type="Comment") for row in d.spelled("boundary")]
    options = {"folder_out": path.parent, "unit": d.unit, "resolution": SIZES[d.unit]}
    signal = {"data": 1e-6 * d.data, "sfreq": d.sfreq, "ch_names": d.names}
    pybv.write_brainvision(**signal, fname_base="old", events=marks, **options)
    for old in path.parent.glob("old.*"):
        old.rename(path.with_suffix(old.suffix))
    pairs = zip(d.spelled(), d.events, strict=True)
    return {"events": {f"Comment/{text}": label for (*_, text), (*_, label) in pairs}}


def with_edfio(kind, marks=True):
    def write(path, d):
        import edfio

        edge = {"uV": 3000, "mV": 3, "V": 0.003}[d.unit]
        scale = {"physical_range": (-edge, edge), "digital_range": (-30000, 30000)}
        signals = [
            getattr(edfio, f"{kind}Signal")(x, d.sfreq, label=n, physical_dimension=d.unit, **scale)
            for n, x in zip(d.names, d.stored, strict=True)
        ]
        notes = [edfio.EdfAnnotation(*row) for row in d.timed("boundary")] if marks else None
        getattr(edfio, kind)(signals, annotations=notes).write(path)

    return write


def bids(path, d):
    with_edfio("Edf", marks=False)(path, d)
    rows = [(t, n, text if n else "n/a", text) for t, n, text in d.timed("boundary")]
    table = pd.DataFrame(rows, columns=["onset", "duration", "trial_type", "value"])
    table.to_csv(path.with_name("sub-1_events.tsv"), sep="\t", index=False, encoding=d.encoding)
    path.with_name("dataset_description.json").write_text(json.dumps({"Name": "a"}))


def xdf(path, d):
    """The EEG has no nominal rate, and shares its name with another stream."""
    stamps, (at, _, texts) = d.origin + d.times, zip(*d.timed("boundary"), strict=True)
    eeg = "amp", "EEG", 0, stamps, d.stored.T, d.names, d.unit
    other = "amp", "EEG", 50, stamps[:99], np.ones((99, 2)), ["a", "b"], "uV"
    texts = [text.encode(d.encoding) for text in texts]
    marks = "cues", "Markers", d.sfreq, np.add(d.origin, at), texts, ["cue"], ""
    content = xdf_bytes(other, eeg, marks)
    path.write_bytes(gzip.compress(content) if path.suffix == ".xdfz" else content)
    return {"signal": "amp{2}", "duration": 0.5}


LAYOUTS = {
    "pandas.csv": csv,
    "semicolons.csv": semicolons,
    "rows.csv": channels_in_rows,
    "pandas.xlsx": excel,
    "stamps.csv": with_marker_file("TimeStamp", lambda at, d: d.origin + at / d.sfreq),
    "seconds.csv": with_marker_file("Latency", lambda at, d: at / d.sfreq),
    "ms.csv": with_marker_file("Onset (ms)", lambda at, d: 1e3 * at / d.sfreq),
    "samples.csv": with_marker_file("Sample", lambda at, d: at + 1),
    "numpy.npz": npz,
    "scipy.mat": mat,
    "eeglab.mat": eeglab_structure,
    "mne.fif": fif,
    "unix.fif": fif_with_unix_markers,
    "eeglabio.set": eeglab,
    "pybv.vhdr": brainvision,
    "edfio.edf": with_edfio("Edf"),
    "edfio.bdf": with_edfio("Bdf"),
    "sub-1_task-mi_eeg.edf": bids,
    "a.xdf": xdf,
    "a.xdfz": xdf,
}
