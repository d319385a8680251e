"""A training's files, which lie beside its model, and from which it goes on."""

import datetime
import hashlib
import json
import threading
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any, get_type_hints

from bcimi._files import check_writable, read_text, write_whole
from bcimi.engine.model_file import packed
from bcimi.live.training.progress import Choice, Sitting, Trial, Uncued

FORMAT, VERSION = "bcimi training", 1


class Journal:
    """Every sitting so far. `group` are those that the next is learned from together with.

    They are today's, unless their model or a recording has been replaced since. The group learns
    from `start_model`, or from the starter if that is None.
    """

    def __init__(self, model: Path, start: Path | None) -> None:
        check_writable(model)
        self.model, self.path, self._lock = model, beside(model, ".json"), threading.Lock()
        self.sittings, self._day = read_sittings(self.path), datetime.date.today().isoformat()
        if start and not start.is_file():
            raise FileNotFoundError(f"{start}: no such file; check the path")
        in_place = bool(start and model.is_file() and start.samefile(model))
        if not self.sittings and model.exists() and not in_place:
            raise ValueError(
                f"{model} exists already; go on from it with --from {model}, or name another file"
            )
        if start and not in_place and not self.sittings:
            theirs = read_sittings(beside(start, ".json"))
            self.sittings = [replace(sitting, inherited=True) for sitting in theirs]
        elif start and not in_place and not self._began_with(start):
            raise ValueError(
                f"{model} has a training of its own; leave --from out to go on with that, or name "
                "another file"
            )
        self.group = self._group()
        self.start_model = model if model.is_file() else start
        if self.group:
            self.start_model = self._file(self.group[0].start_model)
        names = (beside(model, f"-{k:02}.fif") for k in count(1))
        taken = {sitting.file for sitting in self.sittings if not sitting.inherited}
        self.recording = next(own for own in names if not own.exists() and own.name not in taken)

    def trials(self) -> list[Trial]:
        """Return the group's."""
        return [trial for sitting in self.group for trial in sitting.trials]

    def recordings(self) -> list[Path]:
        """Return the group's, but for the one that is being made."""
        paths = (self.model.with_name(sitting.file) for sitting in self.group)
        return [path for path in paths if path != self.recording and path.is_file()]

    @property
    def is_proven(self) -> bool:
        """Whether `start_model` is anything but the result of days without a reliable command."""
        before = self.sittings[: len(self.sittings) - len(self.group)]
        return not before or any(sitting.reliable for sitting in before)

    def next_run(self) -> int:
        """Return the number of a new run today."""
        today = (t.run for s in self.sittings if s.day == self._day for t in s.trials)
        return max(today, default=0) + 1

    def begin(self, choice: Choice, first_run: int) -> Sitting:
        """Add a sitting. The model that a group starts from is kept, as it may be overwritten."""
        sitting = Sitting(self.recording.name, self._day, list(choice.tasks), choice.merged)
        sitting.first_run, sitting.continues = first_run, bool(self.group)
        if self.group:
            last = self.group[-1]
            sitting.reliable = last.reliable and last.choice == choice
            sitting.has_signal, sitting.models = last.has_signal, list(last.models)
        elif self.start_model:
            copy = self.recording.with_suffix(".bcimi")
            write_whole(copy, content := self.start_model.read_bytes())
            sitting.start_model, sitting.models = copy.name, [_digest(content)]
        self.sittings.append(sitting)
        self.group.append(sitting)
        self.save()
        return sitting

    def save(self) -> None:
        """Write the journal whole. Any thread may."""
        with self._lock:
            sittings = list(map(asdict, self.sittings))
            document = {"format": FORMAT, "version": VERSION, "sittings": sittings}
            write_whole(self.path, json.dumps(document, indent=1).encode())

    def save_model(self, decoder: Any) -> None:
        """The journal knows a model before it is written, so either of the last two is its own."""
        content, sitting = packed(decoder._current_model(), decoder._record()), self.sittings[-1]
        sitting.models = [*sitting.models[-1:], _digest(content)]
        self.save()
        write_whole(self.model, content)

    def _file(self, name: str | None) -> Path | None:
        return self.model.with_name(name) if name else None

    def _began_with(self, start: Path) -> bool:
        copies = (self._file(own.start_model) for own in self.sittings if not own.inherited)
        content = start.read_bytes()
        return any(copy and copy.is_file() and copy.read_bytes() == content for copy in copies)

    def _group(self) -> list[Sitting]:
        firsts = [k for k, sitting in enumerate(self.sittings) if not sitting.continues]
        group = self.sittings[firsts[-1] :] if firsts else []
        if not group or group[-1].inherited or group[-1].day != self._day:
            return []
        needed = [group[0].start_model, *(sitting.file for sitting in group if sitting.trials)]
        whole = all(path.is_file() for path in map(self._file, needed) if path)
        ours = not self.model.is_file() or _digest(self.model.read_bytes()) in group[-1].models
        return group if whole and ours else []


def beside(model: Path, ending: str) -> Path:
    """Return the path of one of a model's training files."""
    return model.with_name(f"{model.name.removesuffix('.bcimi')}-training{ending}")


def read_sittings(path: Path) -> list[Sitting]:
    """Return those of a journal, or none if there is no such file."""
    if not path.exists():
        return []
    try:
        document = json.loads(read_text(path))
        if document["format"] != FORMAT:
            raise ValueError("it names another format")
        if document["version"] <= VERSION:
            return list(map(_sitting, document["sittings"]))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"{path}: is damaged, or is not a training's journal ({error!r:.100}); restore it, or "
            "move it away and go on with --from"
        ) from None
    raise ValueError(f"{path}: is of a newer bcimi; upgrade bcimi")


def _sitting(entry: dict[str, Any]) -> Sitting:
    trials = [_checked(Trial(**trial)) for trial in entry["trials"]]
    uncued = entry["uncued"] and _checked(Uncued(**entry["uncued"]))
    sitting: Sitting = _checked(replace(Sitting(**entry), trials=trials, uncued=uncued))
    names = sitting.file, sitting.start_model or "none"
    if not sitting.tasks or not all(isinstance(task, str) for task in sitting.tasks):
        raise ValueError("a sitting has no tasks")
    if not all(name and Path(name).name == name for name in names):
        raise ValueError("it names a file in another folder")
    if any(trial.direction is not None and trial.commands < 2 for trial in trials):
        raise ValueError("a trial has a direction, but no two commands")
    return sitting


def _checked(record: Any) -> Any:
    for name, kind in get_type_hints(type(record)).items():
        kind = getattr(kind, "__origin__", kind)
        value = getattr(record, name)
        if not (isinstance(value, kind) or (type(value) is int and isinstance(1.0, kind))):
            raise TypeError(f"{name} is {value!r}")
    return record


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
