"""Units of voltage, as files spell them."""

import re

UNITS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}  # in microvolts


def microvolts_in(unit: object) -> float | None:
    """Understand a unit in any usual spelling, or as a power of ten of volts, as MNE-LSL has it."""
    text = str(unit).strip(" []()").lower().removesuffix("s")
    if power := re.fullmatch(r"(?:(?:10\^|1e)(-?\d)\s*v?|(-?[0369]))", text):
        return float(10.0 ** (6 + int(power[1] or power[2])))
    text = re.sub("^(micro|mu|mc|\u00e2?\u00b5|\u03bc|\u00ee\u00bc)[ -]?", "u", text)
    short = text.replace("milli", "m").replace("nano", "n").replace("volt", "v")
    return {name.lower(): size for name, size in UNITS.items()}.get(short)
