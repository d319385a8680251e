"""Units of voltage and time, as files spell them."""

import re

UNITS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}  # in microvolts
TIMES = {
    r"ms|msecs?|millis\w*": 1e3,
    r"[u\u00b5]s|micros\w*": 1e6,
    "ns": 1e9,
    "s|secs?|seconds": 1.0,
}


def per_second_in(title: str) -> float | None:
    """Return how many of the unit of time that a name states make a second."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
    return next((n for own, n in TIMES.items() if re.search(rf"(\b|_)({own})\b", words)), None)


def microvolts_in(unit: object) -> float | None:
    """Understand a unit in any usual spelling, or as a power of ten of volts, as MNE-LSL has it."""
    text = str(unit).strip(" []()").lower().removesuffix("s")
    if power := re.fullmatch(r"(?:(?:10\^|1e)(-?\d)\s*v?|(-?[0369]))", text):
        return float(10.0 ** (6 + int(power[1] or power[2])))
    text = re.sub("^(micro|mu|mc|\u00e2?\u00b5|\u03bc|\u00ee\u00bc)[ -]?", "u", text)
    short = text.replace("milli", "m").replace("nano", "n").replace("volt", "v")
    return {name.lower(): size for name, size in UNITS.items()}.get(short)
