"""
Maximum mutual information
==========================

Zhang and Guan (2010) map band powers to one control signal, which tells two tasks and rest apart at
any time. This draws that signal on held-out EEG, and its ROC curves beside the usual mappings.
"""

import bcimi

runs = [bcimi.simulate(erd=0.6, random_state=seed) for seed in (1, 2, 3)]
result = bcimi.evaluate(bcimi.SelfPacedDecoder.as_published(), runs)
for name, score in result.methods.items():
    print(f"{name}: AUC {score.auc:.2f}")
figure = result.plot()
