"""
The time course of information
==============================

Schlögl, Neuper and Pfurtscheller (2002) classify adaptive autoregressive parameters at every
sample, and follow the error rate and the mutual information through the trial.
"""

import matplotlib.pyplot as plt
import numpy as np

import bcimi
from bcimi import metrics

run = bcimi.simulate(duration=1800, sfreq=128, ch_names=["C3", "C4"], erd=0.7)
X, y = run.trials(-2, 4)
decoder = bcimi.CuedDecoder.as_published(run.sfreq, cue=2).fit(X[::2], y[::2])
distance, labels = decoder.decision_course(X[1::2]), y[1::2]
times = np.arange(X.shape[2]) / run.sfreq - 2

figure, (top, middle, bottom) = plt.subplots(3, sharex=True, layout="constrained")
top.plot(times, 100 * metrics.error_rate(labels, distance))
top.set_ylabel("error (%)")
for label in decoder.classes_:
    mean, spread = distance[labels == label].mean(axis=0), distance[labels == label].std(axis=0)
    middle.plot(times, mean, label=label)
    middle.fill_between(times, mean - spread, mean + spread, alpha=0.2)
middle.set_ylabel("signed distance")
middle.legend(loc="upper center", ncols=2)
bottom.plot(times, metrics.information_course(labels, distance))
bottom.set(xlabel="time from the cue (s)", ylabel="information (bits)")
print(f"{decoder.score(X[1::2], labels):.0%} of the held-out trials are right")
