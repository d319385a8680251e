"""A stream's type in any case, and its unit in any spelling or unstated."""

import numpy as np
import pylsl

from bcimi.live import lsl

x = np.random.default_rng(0).normal(0, 20, (2, 200))
for unit, size in {"0": 1e6, "-6": 1, "millivolts": 1e3, "": 1e6}.items():
    info = pylsl.StreamInfo(f"amp{unit}", "eeg", 2, 100, "double64", f"amp{unit}")
    info.set_channel_labels(["C3", "C4"])
    info.set_channel_units([unit] * 2)
    outlet = pylsl.StreamOutlet(info)
    inlet = lsl.listen(lsl.find(None if unit == "0" else f"amp{unit}"))
    outlet.push_chunk((x.T / size).copy())
    got, _ = next(lsl.eeg_chunks(inlet, ["C4", "C3"], 100))
    np.testing.assert_allclose(got, x[::-1, : got.shape[1]])
