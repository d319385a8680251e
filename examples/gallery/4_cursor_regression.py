"""
Regression for a 2-D cursor
===========================

Fruitet, McFarland and Wolpaw (2010) compare regression methods on autoregressive spectra, by their
gain in r² over multiple regression. Each session is held out in turn.
"""

import bcimi

sessions = [bcimi.simulate_cursor(n_trials=16, random_state=seed) for seed in (1, 2, 3)]
result = bcimi.evaluate(bcimi.CursorDecoder.as_published(), sessions)
for name, score in result.methods.items():
    print(f"{name}: r² {score.r2:.2f}, gain {score.gain:+.0%}")
figure = result.plot()
