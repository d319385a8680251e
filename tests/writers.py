"""One recording, written in every format that can be written here."""

import struct
import warnings
from dataclasses import dataclass, field

import mne
import numpy as np
from numpy.testing import assert_allclose
from scipy.io import savemat

import bcimi


@dataclass
class Truth:
    """Whole microvolts, for whole seconds. The gap is whole seconds too, as EDF+D needs."""

    data: np.ndarray
    names: list
    sfreq: int = 100
    cues: list = field(default_factory=list)  # (sample, code), each lasting half a second
    gap: slice = field(default_factory=lambda: slice(0, 0))

    @property
    def kept(self):
        return np.delete(np.arange(self.data.shape[1]), self.gap)

    @property
    def with_nan(self):
        x = self.data.astype(float)
        x[:, self.gap] = np.nan
        return x

    @property
    def codes(self):
        codes = np.zeros(self.data.shape[1], int)
        for at, code in self.cues:
            codes[at : at + self.sfreq // 2] = code
        return codes

    @property
    def events(self):
        return [
            (at / self.sfreq, self.sfreq // 2 / self.sfreq, str(code)) for at, code in self.cues
        ]


def cell(items):
    array = np.empty(len(items), object)
    array[:] = list(items)
    return array


def structs(fields, rows):
    return np.array([tuple(row) for row in rows], [(name, object) for name in fields])


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def _table(t, first, values):
    rows = ([values[k], *t.data[:, k].tolist(), code] for k, code in enumerate(t.codes.tolist()))
    return [[first, *t.names, "marker"], *np.array(list(rows), object)[t.kept].tolist()]


def _stamps(t):
    return (1.7e9 + np.arange(t.data.shape[1]) / t.sfreq).tolist()


def csv(path, t):
    path.write_text(text_of(_table(t, "timestamp", _stamps(t))))


def european(path, t):
    rows = _table(t, "Sample Index", range(t.data.shape[1]))
    path.write_text(f"Sampling rate: {t.sfreq},0 Hz\n" + text_of(rows, ";"), "utf-16")


def dated(path, t):
    times = np.datetime64("2024-03-01T23:59:55") + (
        np.arange(t.data.shape[1]) * 1e6 / t.sfreq
    ).astype("m8[us]")
    path.write_text(text_of(_table(t, "Time", times), "\t"))


def xlsx(path, t):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("EEG")
    for row in _table(t, "time (s)", (np.arange(t.data.shape[1]) / t.sfreq).tolist()):
        sheet.append(row)
    book.save(path)


def easy(path, t):
    columns = *(1000 * t.data), *np.zeros((3, len(t.codes))), t.codes, np.multiply(_stamps(t), 1e3)
    np.savetxt(path, np.transpose(columns)[t.kept], "%.0f", "\t")
    names = (f"Channel {k + 1}: {name}\n" for k, name in enumerate(t.names))
    path.with_suffix(".info").write_text("EEG montage:\n" + "".join(names))


def npz(path, t):
    labels = np.array(["" if not code else str(code) for code in t.codes], object)
    np.savez(path, data=t.with_nan, sfreq=t.sfreq, ch_names=cell(t.names), labels=labels)


def biosig(path, t):
    at, codes = np.transpose(t.cues)
    events = {"POS": at + 1, "TYP": codes, "DUR": 0 * at + t.sfreq // 2}
    header = {"SampleRate": t.sfreq, "Label": cell(t.names), "EVENT": events}
    savemat(path, {"s": t.with_nan.T, "HDR": header})


def openvibe(path, t):
    stims = [(3 + onset, int(label), length) for onset, length, label in t.events]
    signal = {"samples": t.data.T[t.kept], "sampleTime": 3 + t.kept / t.sfreq, "stims": stims}
    savemat(path, {**signal, "samplingFreq": t.sfreq, "channelNames": cell(t.names)})


def eeglab_structure(path, t):
    rows = ((str(code), at + 1.0, t.sfreq // 2) for at, code in t.cues)
    events, places = (
        structs(["type", "latency", "duration"], rows),
        structs(["labels"], zip(t.names)),
    )
    savemat(
        path, {"EEG": {"data": t.with_nan, "srate": t.sfreq, "event": events, "chanlocs": places}}
    )


def fieldtrip(path, t):
    x, times = np.vstack([t.with_nan, t.codes]), np.arange(len(t.codes)) / t.sfreq
    one = {"trial": cell([None]), "time": cell([None]), "label": cell([*t.names, "Trigger"])}
    one["trial"][0], one["time"][0] = x, times
    savemat(path, {"data": {**one, "fsample": t.sfreq}})


def raw(t):
    return bcimi.Recording(t.with_nan, t.sfreq, t.names, events=t.events).to_mne()


def fif(path, t):
    raw(t).save(path, fmt="double", verbose="error")


def eeglab(path, t):
    mne.export.export_raw(path, raw(t), verbose="error")


def brainvision(path, t):
    """Its markers are a channel, as its own have prefixes."""
    import pybv

    x, names = np.vstack([t.data, t.codes]) * 1e-6, [*t.names, "Marker"]
    options = {"fname_base": path.stem, "folder_out": path.parent, "resolution": 1}
    pybv.write_brainvision(data=x, sfreq=t.sfreq, ch_names=names, **options)
    samples = np.vstack([t.with_nan, t.codes]).T.astype("<f4")
    path.with_suffix(".eeg").write_bytes(samples.tobytes())


def edf_bytes(signals, onsets, notes=()):
    """Signals are (name, unit, whole numbers). A record lasts a second, from each of the onsets."""
    n, fields = len(onsets), [(name, unit, len(x) // len(onsets)) for name, unit, x in signals]
    fields.append(("EDF Annotations", "", 60))
    kind = "EDF+C" if list(onsets) == list(range(n)) else "EDF+D"
    top = 0, "X X X X", "Startdate X X X X", "01.01.24", "12.00.00", 256 * (len(fields) + 1)
    top = zip((*top, kind, n, 1, len(fields)), (8, 80, 80, 8, 8, 8, 44, 8, 8, 4), strict=True)
    rows = [(name, "", unit, *(-32768, 32767) * 2, "", size, "") for name, unit, size in fields]
    columns = zip(zip(*rows, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True)
    header = [*top, *((value, width) for column, width in columns for value in column)]
    content = "".join(f"{value:<{width}}" for value, width in header).encode("latin-1")
    for k, onset in enumerate(onsets):
        content += b"".join(np.split(np.asarray(x, "<i2"), n)[k].tobytes() for *_, x in signals)
        own = (f"+{t}\x15{d}\x14{s}\x14\0" for t, d, s in notes if onset <= t < onset + 1)
        content += f"+{onset}\x14\x14\0{''.join(own)}".encode().ljust(120, b"\0")
    return content


def _edf(t, notes):
    signals = [(name, "uV", row[t.kept]) for name, row in zip(t.names, t.data, strict=True)]
    return edf_bytes(signals, (t.kept[:: t.sfreq] // t.sfreq).tolist(), notes)


def edf(path, t):
    path.write_bytes(_edf(t, t.events))


def bids(path, t):
    path.write_bytes(_edf(t, [(0, 0, "start")]))
    table = text_of([("onset", "duration", "trial_type"), *t.events, (0.1, "n/a", "n/a")], "\t")
    path.with_name(path.name.replace("eeg.edf", "events.tsv")).write_text(table)


def gdf(path, t):
    """Version 1.25. Like the competitions' files, it has the lowest value in a gap."""
    x, n = np.nan_to_num(t.with_nan, nan=-32768).astype("<i2"), len(t.names)
    records = x.shape[1] // t.sfreq
    top = b"GDF 1.25" + b"X X".ljust(160) + b"2024010112000000"
    top += struct.pack("<q44xqIII", 256 * (n + 1), records, 1, 1, n)
    texts = [[name.encode().ljust(16) for name in t.names], [b" " * 80] * n, [b"uV      "] * n]
    ranges = np.repeat([-32768, 32767], n)
    top += b"".join(map(b"".join, texts)) + ranges.astype("<f8").tobytes()
    top += ranges.astype("<i8").tobytes() + b" " * 80 * n
    top += np.repeat([t.sfreq, 3], n).astype("<u4").tobytes() + bytes(32 * n)
    at, codes = np.reshape(t.cues, (-1, 2)).T
    columns = (at + 1, "<u4"), (codes, "<u2"), (0 * at, "<u2"), (0 * at + t.sfreq // 2, "<u4")
    events = struct.pack("<II", 3 + (t.sfreq << 8), len(at))
    events += b"".join(column.astype(kind).tobytes() for column, kind in columns)
    path.write_bytes(top + x.reshape(n, records, -1).swapaxes(0, 1).tobytes() + events)


def bci2000(path, t, more=""):
    n = len(t.names)
    lists = {
        "SourceChGain": [1] * n,
        "ChannelNames": [name.replace(" ", "%20") for name in t.names],
    }
    lines = [f"Source list {key}= {n} {' '.join(map(str, own))}" for key, own in lists.items()]
    rest = ["", "[ States ]", "StimulusCode 8 0 0 0", f"Source int SamplingRate= {t.sfreq}", *lines]
    rest = "\r\n".join([*rest, more, "", ""])
    first = f"BCI2000V= 1.1 HeaderLen= {{:5}} SourceCh= {n} StatevectorLen= 1 DataFormat= float32"
    records = np.zeros(len(t.codes), [("x", "<f4", n), ("code", "u1")])
    records["x"], records["code"] = t.with_nan.T, t.codes
    path.write_bytes(
        (first.format(len(first.format(0) + rest)) + rest).encode() + records.tobytes()
    )


def xdf_bytes(*streams):
    """Each is (name, type, rate, stamps, rows, channels' names, unit)."""
    chunks = [(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate, stamps, rows, names, unit) in enumerate(streams):
        text, head = isinstance(rows[0], str | bytes), struct.pack("<I", number)
        each = (f"<channel><label>{own}</label><unit>{unit}</unit></channel>" for own in names)
        fields = {"name": name, "type": kind, "channel_count": len(names), "nominal_srate": rate}
        fields["channel_format"] = "string" if text else "double64"
        fields["desc"] = f"<channels>{''.join(each)}</channels>"
        info = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        rows = [row.encode() if isinstance(row, str) else row for row in rows]
        packed = (bytes([1, len(r)]) + r if text else np.float64(r).tobytes() for r in rows)
        samples = b"".join(
            struct.pack("<Bd", 8, t) + r for t, r in zip(stamps, packed, strict=True)
        )
        chunks += [(2, head + f"<info>{info}</info>".encode())]
        chunks += [(3, head + struct.pack("<BI", 4, len(rows)) + samples)]
        chunks += [(4, head + struct.pack("<dd", stamps[0], 0))]
    return b"XDF:" + b"".join(struct.pack("<BIH", 4, len(c) + 2, tag) + c for tag, c in chunks)


def xdf(path, t):
    stamps = 50 + np.arange(len(t.codes)) / t.sfreq
    eeg = "amp", "eeg", t.sfreq, stamps[t.kept], t.data.T[t.kept] * 1e-6, t.names, "0"
    path.write_bytes(xdf_bytes(eeg, ("cues", "Markers", t.sfreq, stamps, t.codes, ["code"], "")))


WRITERS = {
    "a.csv": csv,
    "european.txt": european,
    "dated.tsv": dated,
    "a.xlsx": xlsx,
    "a.easy": easy,
    "a.npz": npz,
    "biosig.mat": biosig,
    "openvibe.mat": openvibe,
    "eeglab.mat": eeglab_structure,
    "fieldtrip.mat": fieldtrip,
    "a.fif": fif,
    "a.set": eeglab,
    "a.vhdr": brainvision,
    "a.edf": edf,
    "sub-1_task-mi_eeg.edf": bids,
    "a.gdf": gdf,
    "a.dat": bci2000,
    "a.xdf": xdf,
}


def written(folder, name, truth):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        WRITERS[name](folder / name, truth)
    return folder / name


def example(names=("C3", "Cz", "C4"), seconds=10, seed=0, **more):
    data = np.random.default_rng(seed).normal(0, 30, (len(names), 100 * seconds)).round()
    return Truth(data, list(names), **{"cues": [(120, 1), (250, 2), (720, 2), (880, 1)]} | more)


def read(path, **options):
    """Return the recording, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return bcimi.read(path, **options), " ".join(str(one.message) for one in caught)


def assert_events(got, expected):
    assert [event.label for event in got] == [label for *_, label in expected]
    assert_allclose([e[:2] for e in got], [e[:2] for e in expected], atol=1e-3)
