"""Builders and comparisons that several test files use."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

import bcimi

NINE_SETS = [(s, runs) for runs in ((4, 8, 12), (3, 7, 11)) for s in (1, 2, 3, 4)]
NINE_SETS.append((1, (6, 10, 14)))
SEVEN_SETS = [(subject, runs) for subject, runs in NINE_SETS if subject < 4]
PEOPLE = (1, 2, 3, 4, *range(6, 15))
EIGHT = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz"]
FAULTS = "railed", "missing", "hum", "noise"


def rng(seed=0):
    return np.random.default_rng(seed)


def chunks(x, cuts):
    """Cut the last axis. A repeated cut gives an empty chunk."""
    return [x[..., a:b] for a, b in pairwise([0, *sorted(cuts), x.shape[-1]])]


def low_passes(bands, sections):
    """They pass DC, so that a wrong starting state shows."""
    edges = np.linspace(0.1, 0.5, bands)
    return np.stack([signal.butter(2 * sections, edge, output="sos") for edge in edges])


def with_gaps(x):
    x = x.copy()
    x[0, 17], x[-1, 30:41], x[0, 0] = np.inf, np.nan, np.nan
    return x


def altered(recording, **changes):
    fields = {name: getattr(recording, name) for name in ("data", "sfreq", "ch_names", "events")}
    tracks = {"cursor": recording.cursor, "target": recording.target}
    return bcimi.Recording(**fields | tracks | changes)


def with_fault(recording, name, fault, start, stop=np.inf):
    """Spoil one channel for those seconds."""
    x, times = recording.data.copy(), np.arange(recording.data.shape[1]) / recording.sfreq
    row = x[recording.ch_names.index(name)]
    spoilt = {
        "railed": 187_500,
        "missing": np.nan,
        "hum": row + 300 * np.sin(2 * np.pi * 50 * times),
        "noise": rng(len(name)).normal(row.mean(), row.std(), len(row)),
    }
    row[:] = np.where((times >= start) & (times < stop), spoilt[fault], row)
    return altered(recording, data=x)


def streamed(stream, x, cuts):
    """Feed a stream in chunks, and join what it returns."""
    parts = [stream.process(chunk) for chunk in chunks(x, cuts)]
    fields = ["times", "control", "valid"] + ["proba"] * (parts[0].proba is not None)
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in fields}
    return bcimi.Decoding(**joined, events=sum((part.events for part in parts), ()))


def assert_same_decoding(got, expected, tolerance=1e-9):
    np.testing.assert_array_equal(got.times, expected.times)
    np.testing.assert_array_equal(got.valid, expected.valid)
    np.testing.assert_allclose(got.control, expected.control, rtol=0, atol=tolerance)
    if expected.proba is not None:
        np.testing.assert_allclose(got.proba, expected.proba, rtol=0, atol=tolerance)
    assert got.events == expected.events


def python(code, *arguments, **options):
    """Run code in a new interpreter, and return what it prints."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def run(*command, **options):
    """Run a program, with the environment's tools on the path, and return what it prints."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        list(map(str, command)),
        capture_output=True,
        env=os.environ | {"PATH": path},
        timeout=600,
        **options,
    )
    assert done.returncode == 0, (done.stdout + done.stderr).decode()[-3000:]
    return done.stdout.decode()


def small_decoders():
    """Return a fitted decoder of each kind and setting, on a few channels."""
    person = bcimi.simulate(duration=200, ch_names=["Fz", "C3", "Cz", "C4"], erd=0.8)
    session = bcimi.simulate_cursor(n_trials=10)
    cursor = {"electrodes": ["C3", "C4"], "centers": [12, 22], "max_samples": 60}
    late = altered(session, offsets=np.linspace(0, 1, len(session.data)))
    trials = person.trials(-1, 2)
    return {
        "self-paced": bcimi.SelfPacedDecoder().fit(person),
        "self-paced-published": bcimi.SelfPacedDecoder.as_published(reject=False).fit(person),
        "cued": bcimi.CuedDecoder(160, cue=1).fit(*trials),
        "cued-published": bcimi.CuedDecoder.as_published(160, cue=1, order=2).fit(*trials),
        "switch": bcimi.EntropySwitch().fit(person),
        "switch-published": bcimi.EntropySwitch.as_published().fit(person),
        "cursor": bcimi.CursorDecoder(**cursor).fit(late),
        "cursor-lasso": bcimi.CursorDecoder(method="lasso", **cursor).fit(session),
    }


def five_parts(**options):
    from sklearn.linear_model import LogisticRegression

    from bcimi.parts import BandCovariances, Commands, Notch, Readout, Tangent

    features = BandCovariances(bands=[(8, 13), (13, 30)]), Tangent()
    parts = [Notch(), *features, Readout(LogisticRegression()), Commands()]
    return bcimi.Chain(parts, window=2.0, step=0.5, **options)


def riemannian(**options):
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=999))
    return bcimi.WindowDecoder(pipeline, **{"channels": "sensorimotor"} | options)


def cleaner(part, sfreq=160):
    """Return the one stage of a part that learns nothing but the rate."""
    return part.fit(SimpleNamespace(sfreq=sfreq)).stages_[0]


def compiled_example(name, folder):
    """Build one of the C examples against the package's shared library."""
    source, library = (
        Path(__file__).parents[1] / "examples" / f"{name}.c",
        Path(bcimi.get_library()),
    )
    flags = "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-I", bcimi.get_include()
    run("cc", *flags, source, library, f"-Wl,-rpath,{library.parent}", "-o", folder / name)
    return folder / name


def printed_decoding(text, like):
    """Read what examples/run_model.c prints."""
    table, axes = np.loadtxt(text.splitlines()), like.control[0].size
    return bcimi.Decoding(
        table[:, 0],
        table[:, 3 : 3 + axes].reshape(like.control.shape),
        table[:, 1] == 1,
        table[:, 3 + axes :],
        tuple((t, 0, like.classes[int(c)]) for t, _, c, *_ in table if c >= 0),
    )


def probe(decoder):
    """Return a signal that is the same for ever: NumPy has frozen this generator."""
    return 10 * np.random.RandomState(0).normal(size=(len(decoder.ch_names_), 1200))


def in_loopback_only(script, *arguments, python=sys.executable):
    """Run a script of tests/network in a namespace whose only interface is loopback."""
    enter = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*enter, "true"], capture_output=True).returncode
    ):
        pytest.skip("no network namespace can be made here; that takes unshare and ip")
    command = [*enter, python, Path(__file__).parent / "network" / script, *arguments]
    with subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=400)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, 9)
    assert process.returncode == 0, output[-3000:]
    return output
