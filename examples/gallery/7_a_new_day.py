"""
A new day
=========

On the second day each electrode has another gain. That moves a fixed decoder's control signal off 0
at rest, and costs it trials. One that adapts comes back, without labels.
"""

import matplotlib.pyplot as plt
import numpy as np

import bcimi

headset = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz"]
first, second = (bcimi.simulate(duration=300, ch_names=headset, random_state=k) for k in (1, 2))
gains = np.exp(0.3 * np.random.default_rng(0).normal(size=(len(headset), 1)))
today = bcimi.Recording(gains * second.data, second.sfreq, headset, events=second.events)
decoder = bcimi.SelfPacedDecoder().fit(first)

figure, rows = plt.subplots(2, sharex=True, figsize=(8, 4), layout="constrained")
for axes, adapt in zip(rows, (False, True), strict=True):
    out = decoder.decode(today, adapt=adapt)
    score = bcimi.metrics.score_events(today.events, out.events, today.duration)
    title = f"adapt={adapt}: {score.hits} of {score.trials} trials caught"
    print(title)
    axes.plot(out.times, np.where(out.valid, out.control, np.nan), "k", linewidth=0.8)
    for onset, duration, label in today.events:
        axes.axvspan(onset, onset + duration, color=f"C{int(label == 'right')}", alpha=0.25, lw=0)
    axes.set(title=title, ylabel="control")
label = rows[1].set_xlabel("time (s); blue is left, orange is right")
