"""
Relative entropy through the trial
==================================

Ahn, Kang and Jun (2011) measure how far apart two distributions of a feature lie at each moment.
They compare the mean signal at C3 and Cz. bcimi's default compares the classes, by log power.
"""

import matplotlib.pyplot as plt

import bcimi

run = bcimi.simulate(duration=1200, ch_names=["C3", "Cz", "C4"], erd=0.7)
X, y = run.trials(-1.5, 3)
analyses = {
    "C3 against Cz, mean": {"compare": "channels", "feature": "mean"},
    "left against right, log power": {"channels": (0, 2)},
}
figure, axes = plt.subplots(layout="constrained")
for name, options in analyses.items():
    found = bcimi.metrics.separability(X, y, run.sfreq, cue=1.5, **options)
    print(f"{name}: index {found.index:.2f} bits, p = {found.p:.2f}")
    axes.plot(found.times, found.course, label=name)
axes.set(xlabel="time from the cue (s)", ylabel="relative entropy (bits)")
legend = axes.legend()
