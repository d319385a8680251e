"""Whatever comes in, the answer is a result or a ValueError. `make fuzz` runs many more rounds."""

import contextlib
import faulthandler
import io
import os
import re
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from builders import LABELS, NAMES, SIGNAL, bci2000, table, xdf
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from support import python, rng
from writers import example as written_example
from writers import written

import bcimi

ROUNDS = int(os.environ.get("BCIMI_FUZZ", "100"))
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's account of memory")
BIDS = "sub-1_task-mi_eeg.edf"
WRITTEN = {name: name for name in ("dated.tsv", "a.xlsx", "a.easy", "a.edf", "a.gdf")}
WRITTEN |= {"a.npz of objects": "a.npz", "a.info": "a.easy", "sub-1_task-mi_events.tsv": BIDS}
KERNELS = {
    "kde_entropy": lambda x, k: bcimi.kde_entropy(
        x, method=("exact", "fast")[k % 2], gradient=True
    )[0],
    "mutual_information": lambda x, k: bcimi.mutual_information(
        x, np.arange(x.size) % 2, bandwidth=10.0**-k
    ),
    "relative_entropy": lambda x, k: bcimi.relative_entropy(x, np.flip(x)),
    "spacing_entropy": lambda x, k: bcimi.spacing_entropy(x, m=k, normalize=k % 2),
    "sliding_spacing_entropy": lambda x, k: bcimi.sliding_spacing_entropy(x, 6, k),
    "burg": lambda x, k: bcimi.burg(x, k)[0],
    "burg_spectrum": lambda x, k: bcimi.burg_spectrum(x, 60, window=0.1, order=k),
    "FilterBank": lambda x, k: bcimi.FilterBank.uniform(100, k).process(x),
    "AdaptiveAR": lambda x, k: bcimi.AdaptiveAR(k).process(x),
}
SHAPES = array_shapes(min_dims=1, max_dims=1, max_side=70) | array_shapes(
    min_dims=0, min_side=0, max_side=12
)


def is_ordinary(x, k):
    """Every kernel must take these."""
    if x.ndim != 1 or x.dtype.kind == "c" or not (np.abs(x.astype(float)) < 1e6).all():
        return False
    return 1 <= k <= 5 and min(len(np.unique(np.round(x[j::2].astype(float)))) for j in (0, 1)) > 3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", KERNELS)
@settings(max_examples=ROUNDS)
@given(
    arrays(st.sampled_from(["f8", "f8", "f4", "f2", "i8", "u1", "?", "c16", ">f8"]), SHAPES),
    st.integers(-1, 9),
)
@example(rng().normal(size=60), 3)
@example(rng().integers(-99, 99, 31), 2)
def test_kernels(name, x, k):
    x.flags.writeable = False
    with contextlib.nullcontext() if is_ordinary(x, k) else contextlib.suppress(ValueError):
        result = KERNELS[name](x.T, k)
        if (np.abs(x.astype(complex)) < 1e30).all():
            assert np.isfinite(result).all()


def mutate(content, random):
    content = bytearray(content)
    for _ in range(random.integers(1, 4)):
        at = int(len(content) * random.random() ** 3)  # mostly in the header
        kind = random.integers(5)
        if kind == 0:
            del content[at:]
        elif kind == 1:
            content[at : at + 1] = random.bytes(1)
        elif kind == 2:
            del content[at : at + random.integers(40)]
        elif kind == 3:
            content[at:at] = random.choice([b'"', b",", b"\n", b"{", b"-", b"nan", b"[" * 999])
        elif number := re.search(rb"\d+", bytes(content[at:])):
            content[at + number.start() : at + number.end()] = random.choice(
                [b"0", b"-1", b"1e308", b"999999999", b"9" * 30]
            )
    return bytes(content)


def mutate_inside(content, random):
    """Alter one member of a zip file, and give it a right checksum."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w") as new:
        chosen = random.choice(old.namelist()[:1] * 9 + old.namelist())
        for name in old.namelist():
            new.writestr(name, mutate(old.read(name), random) if name == chosen else old.read(name))
    return out.getvalue()


def peak_megabytes():
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1e3


@on_linux
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["a.csv", "b.csv", "a.dat", "a.npz", "a.xdf", "a.bcimi", *WRITTEN])
def test_altered_files(name, decoders, tmp_path):
    path, random, originals = tmp_path / name, rng(), []
    recording = path
    if name in WRITTEN:  # which may be a file beside the one that is read
        truth = written_example(seconds=4, cues=[(20, 1), (320, 2)], gap=slice(100, 200))
        recording = written(tmp_path, WRITTEN[name], truth)
        path = tmp_path / name.partition(" ")[0]
    if name == "a.bcimi":
        for decoder in decoders.values():
            bcimi.save(decoder, path)
            originals.append(path.read_bytes())
        originals += map(Path.read_bytes, sorted(Path(__file__).parent.glob("models/v1-*")))
    elif name == "a.npz":
        np.savez(path, data=SIGNAL, sfreq=100, ch_names=NAMES, y=LABELS)
    texts = {
        "a.csv": table().encode(),
        "b.csv": table(";").replace(".", ",").encode("utf-16"),
        "a.dat": bci2000(),
        "a.xdf": xdf(),
    }
    originals = originals or [texts.get(name) or path.read_bytes()]
    refusals = []
    Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
    before = peak_megabytes()
    try:
        for k in range(ROUNDS):
            faulthandler.dump_traceback_later(120, exit=True, file=sys.__stderr__)
            original = originals[k % len(originals)]
            inside = original.startswith(b"PK") and random.random() < 0.8
            path.write_bytes((mutate_inside if inside else mutate)(original, random))
            try:
                (bcimi.load if name == "a.bcimi" else bcimi.read)(recording)
            except ValueError as error:
                refusals.append((str(error), type(error.__cause__)))
    finally:
        faulthandler.cancel_dump_traceback_later()
    assert peak_megabytes() - before < 128
    assert ROUNDS / 20 * (path == recording) <= len(refusals) < ROUNDS
    assert [
        text
        for text, cause in refusals
        if recording.name not in text or issubclass(cause, MemoryError)
    ] == []


@on_linux
def test_claims_past_the_limits_are_refused_under_a_memory_cap(tmp_path):
    with (tmp_path / "claims.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (64, 10**7)}
        )
    (tmp_path / "channels.dat").write_bytes(
        bci2000().replace(b"SourceCh= 3", b"SourceCh= 999999999")
    )
    with (tmp_path / "long.dat").open("wb") as file:
        file.write(bci2000())
        file.truncate(1 << 33)  # a sparse file
    (tmp_path / "wide.csv").write_text(("1," * 5000 + "\n") * 1100)
    (tmp_path / "rate.csv").write_text("%Sample Rate = 9000000\n" + table())
    (tmp_path / "claims.mat").write_bytes(
        struct.pack("<5i", 0, 64, 10**8, 0, 2) + b"x\0" + bytes(99)
    )
    code = """
import pathlib, resource, sys, bcimi
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        bcimi.read(path)
    except ValueError as error:
        print(error)
"""
    said = python(code, tmp_path, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}).splitlines()
    causes = [
        "999999999 channels",
        "over the limit",
        "holds less",
        "over the limit",
        "not between",
        "5001 columns",
    ]
    assert [cause in line for cause, line in zip(causes, said, strict=True)] == [True] * 6, said
