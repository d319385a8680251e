"""
The sub-band entropy switch
===========================

Dat, Zhang, Wang and Guan search, without labels, for the band whose entropy falls during imagery.
This simulated person has that effect at 31 Hz. The real recordings that we tried do not.
"""

import matplotlib.pyplot as plt
import numpy as np

import bcimi

person = {"duration": 180, "task_duration": 8, "regularity": 2.5, "erd": 0.9}
first, second = (bcimi.simulate(**person, random_state=seed) for seed in (1, 2))
switch = bcimi.EntropySwitch.as_published().fit(first)
print("the chosen band is {:.0f} to {:.0f} Hz".format(*switch.band_))
switch.decode(second).plot(second)

# %%
# The unsupervised discriminative index of each band, for each number of bands that was tried.

figure, axes = plt.subplots(figsize=(6.4, 3), layout="constrained")
for count, indices in switch.udi_.items():
    axes.stairs(indices, np.linspace(0, 50, count + 1), baseline=None, label=f"{count} bands")
axes.set(xlabel="frequency (Hz)", ylabel="index (nats)")
legend = axes.legend()
