"""Saving and loading decoders, as docs/model-file.md describes. Nothing in a file is ever run."""

import io
import json
import math
import os
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bcimi import __version__
from bcimi._arrays import check_count, check_number
from bcimi._files import write_whole
from bcimi.decoders.band_features import BandFeatures
from bcimi.decoders.calibration import MOST_OVERLAP, Windows
from bcimi.decoders.cued import CuedDecoder
from bcimi.decoders.cursor import CursorDecoder
from bcimi.decoders.cursor_features import CursorFeatures
from bcimi.decoders.self_paced import SelfPacedDecoder
from bcimi.decoders.switch import EntropySwitch
from bcimi.decoders.tangent_features import TangentFeatures
from bcimi.decoders.trial_features import TrialFeatures
from bcimi.learning.discriminants import Discriminants
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.posterior import Logistic, Posterior
from bcimi.learning.regressions import Regression
from bcimi.recording.formats.options import HIGHEST_RATE, MOST_CHANNELS
from bcimi.recording.formats.variables import read_npy

FORMAT, VERSION = "bcimi model", 1
LARGEST_FILE, LARGEST_WINDOW = 1 << 28, 1 << 25  # in bytes, and in channels x samples
DECODERS = SelfPacedDecoder, CuedDecoder, EntropySwitch, CursorDecoder
PARTS = BandFeatures, TangentFeatures, TrialFeatures, CursorFeatures, Windows
MODELS = MaxMutualInformation, Posterior, Logistic, Discriminants, Regression
# These names and their fields are the format. Changing one takes a new version and a migration.
TYPES: dict[str, Any] = {kind.__name__: kind for kind in (*DECODERS, *PARTS, *MODELS)}


def save(decoder: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted decoder to a model file, whole or not at all."""
    if type(decoder) not in DECODERS:
        raise TypeError(f"only bcimi's four decoders can be saved, not {type(decoder).__name__}")
    check_is_fitted(decoder)
    arrays: list[Any] = []
    header = {"format": FORMAT, "version": VERSION, "written_by": f"bcimi {__version__}"}
    document = json.dumps(header | {"decoder": _encode(decoder, arrays)}, indent=1)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo("model.json"), document)
        for k, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{k}.npy"), "w") as member:
                np.save(member, array, allow_pickle=False)
    if content.tell() > LARGEST_FILE:
        raise ValueError(f"{path}: the model is over {LARGEST_FILE >> 20} MiB; use fewer channels")
    write_whole(path, content.getvalue())


def load(path: str | os.PathLike[str]) -> Any:
    """Read a decoder from a model file. A damaged or newer file raises ValueError."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{path}: no such file; check the path")
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
                    raise ValueError(f"it unpacks to over {LARGEST_FILE >> 20} MiB")
                document = json.loads(archive.read("model.json"))
                if document["format"] != FORMAT:
                    raise ValueError("it names another format")
                if check_count(document["version"], "its version") <= VERSION:
                    return _tried_out(_decode(document["decoder"], archive, set()))
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            raise ValueError(
                f"{path}: is damaged, or is not a bcimi model ({cause}); calibrate again"
            ) from error
    raise ValueError(
        f"{path}: has format version {document['version']}, which is newer than this bcimi's "
        f"{VERSION}; upgrade bcimi"
    )


def _encode(value: Any, arrays: list[Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append(np.array(value.tolist()) if value.dtype.hasobject else value)
        return {"array": f"{len(arrays) - 1}.npy"}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, tuple | range):
        return {"tuple": _encode(list(value), arrays)}
    if isinstance(value, dict):
        return {"pairs": _encode([list(pair) for pair in value.items()], arrays)}
    if TYPES.get(type(value).__name__) is not type(value):
        raise TypeError(f"a {type(value).__name__} cannot be saved; use numbers, text and lists")
    fields = {k: _encode(v, arrays) for k, v in vars(value).items() if not k.startswith("_")}
    return {"type": type(value).__name__, "fields": fields}


def _decode(node: Any, archive: zipfile.ZipFile, used: set[str]) -> Any:
    if isinstance(node, list):
        return [_decode(item, archive, used) for item in node]
    if not isinstance(node, dict):
        return node
    if "array" in node:
        if node["array"] in used:
            raise ValueError("an array is used twice")
        used.add(node["array"])
        content = archive.read(node["array"])  # which checks its CRC
        return read_npy(io.BytesIO(content), len(content))
    if "float" in node:
        return float(node["float"])
    if "tuple" in node:
        return tuple(_decode(node["tuple"], archive, used))
    if "pairs" in node:
        return dict(_decode(node["pairs"], archive, used))
    kind = TYPES[node["type"]]
    fields = {k: _decode(v, archive, used) for k, v in node["fields"].items()}
    if not issubclass(kind, BaseEstimator):
        return kind(**fields)
    estimator = kind(**{name: value for name, value in fields.items() if not name.endswith("_")})
    vars(estimator).update({k: v for k, v in fields.items() if k.endswith("_") and k[0] != "_"})
    return estimator


def _tried_out(decoder: Any) -> Any:
    """Check the sizes that claim memory, then decode some noise, so that faults show now."""
    if type(decoder) not in DECODERS:
        raise ValueError("it holds no decoder")
    channels = check_count(len(decoder.ch_names_), "its channels", high=MOST_CHANNELS)
    check_number(decoder.sfreq_, "its rate", high=HIGHEST_RATE)
    times = 64
    for owner in (decoder, getattr(decoder, "features_", None)):
        if windows := getattr(owner, "windows_", getattr(owner, "windows", None)):
            times = check_count(windows.length, "its window", 2, LARGEST_WINDOW // channels)
            check_count(windows.step, "its step", max(1, times // MOST_OVERLAP // 2), 2**40)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        out = decoder.stream().process(np.random.default_rng(0).normal(size=(channels, times)))
    if not np.isfinite(out.control).all():
        raise ValueError("its output is not finite")
    return decoder
