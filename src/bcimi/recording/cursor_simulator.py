"""A simulated user who steers a cursor, and reacts to it after a known delay."""

from typing import Any

import numpy as np

from bcimi._arrays import check_count, check_number
from bcimi.recording.laplacian import grid_neighbours
from bcimi.recording.recording import Recording
from bcimi.recording.simulator import simulate
from bcimi.signal.filter_bank import FilterBank

ELECTRODES = ("FC3", "C5", "C3", "C1", "CP3", "FC4", "C2", "C4", "C6", "CP4")  # the paper's ten
TARGETS = np.array([(x, y) for a in (-1, 1) for b in (-0.5, 0.5) for x, y in ((a, b), (b, a))])
SFREQ, TICK = 160, 8  # the cursor moves every TICK samples: 20 times a second
PAUSE, LONGEST, REACH = 20, 160, 0.2  # ticks between trials, ticks in one, and the radius of a hit


def simulate_cursor(
    *,
    n_trials: int = 48,
    delay: float = 0.6,
    decoder: Any = None,
    depth: float = 0.6,
    drift: float = 0.1,
    subject: int = 0,
    random_state: int | np.random.Generator | None = 0,
) -> Recording:
    """Simulate one session of a task with eight targets, at 160 Hz.

    The user aims from where the cursor was `delay` seconds ago. Moving right lowers mu (12 Hz)
    under C3 and raises it under C4; moving up raises beta (22 Hz) under both. A trial ends within
    0.2 of the target, or after 8 s. Its event is "hit" or "miss", and the tracks are `cursor` and
    `target`.

    Parameters
    ----------
    n_trials : int, default=48
        Up to 5,000.
    delay : float, default=0.6
        The user's reaction time, in seconds.
    decoder : CursorDecoder, default=None
        A fitted one moves the cursor from the EEG. With None, it follows the user's aim with noise.
    depth : float, default=0.6
        How much a full aim changes the log of a rhythm's amplitude.
    drift : float, default=0.1
        The standard deviation of each channel's and rhythm's log gain between sessions.
    subject : int, default=0
        Seeds the head.
    random_state : int, Generator or None, default=0
        Seeds the session.

    Returns
    -------
    Recording
        With `cursor` and `target`, each of shape (2, n_times).

    References
    ----------
    J. Fruitet, D. J. McFarland and J. R. Wolpaw, "A comparison of regression techniques for a
    two-dimensional sensorimotor rhythm-based brain-computer interface", J. Neural Eng. 7 (2010)
    016003.

    Examples
    --------
    >>> import bcimi
    >>> len(bcimi.simulate_cursor(n_trials=4).events)
    4
    """
    check_count(n_trials, "n_trials", high=5000)
    lag = round(check_number(delay, "delay", closed=True) * SFREQ / TICK)
    check_number(depth, "depth", 0, 5, closed=True)
    rng = np.random.default_rng(random_state)
    names = list(dict.fromkeys(n for e in ELECTRODES for n in (e, *grid_neighbours(e))))
    most = n_trials * (PAUSE + LONGEST) + PAUSE
    quiet = simulate(
        duration=most * TICK / SFREQ,
        ch_names=names,
        classes=(),
        blinks=0,
        subject=subject,
        random_state=rng,
    )
    gains = np.exp(check_number(drift, "drift", closed=True) * rng.normal(size=(len(names) + 4, 1)))
    data = quiet.data * gains[4:]
    rhythms = FilterBank.from_bands(SFREQ, [(10.5, 13.5), (20, 24)]).process(
        rng.normal(size=(2, most * TICK))
    )
    rhythms = (10 * rhythms / rhythms.std(axis=2, keepdims=True)).reshape(4, -1) * gains[:4]
    patterns = (
        gains[4:] * np.array([quiet.truth.patterns[side] for side in ("right", "left") * 2]).T
    )
    effect = depth * np.array([(-1, 0), (1, 0), (0, 1), (0, 1)])

    cursor, target = np.full((2, 2, most), np.nan)
    stream = None if decoder is None else decoder.stream(ch_names=names)
    noise, velocity, tick, events = np.zeros(2), np.zeros(2), 0, []

    def emit(aim: Any) -> Any:
        """Add one tick's rhythms, and return the velocity that results."""
        nonlocal tick, noise
        span = slice(tick * TICK, (tick + 1) * TICK)
        data[:, span] += patterns * np.exp(effect @ aim) @ rhythms[:, span]
        tick, noise = tick + 1, 0.9 * noise + 0.45 * rng.normal(size=2)
        if stream is None:
            return aim + noise
        control = stream.process(data[:, span]).control
        return control[-1] if len(control) else velocity

    order = np.concatenate([rng.permutation(TARGETS) for _ in range(n_trials // len(TARGETS) + 1)])
    for goal in order[:n_trials]:
        for _ in range(PAUSE):
            emit(np.zeros(2))
        start, place = tick, np.zeros(2)
        while (missed := np.linalg.norm(goal - place) > REACH) and tick - start < LONGEST:
            cursor[:, tick], target[:, tick] = place, goal
            velocity = emit(np.tanh((goal - cursor[:, max(start, tick - lag)]) / 0.5))
            place = np.clip(place + 0.7 * velocity * TICK / SFREQ, -1.2, 1.2)
        events.append(
            (start * TICK / SFREQ, (tick - start) * TICK / SFREQ, "miss" if missed else "hit")
        )
    cursor, target = (np.repeat(track[:, :tick], TICK, axis=1) for track in (cursor, target))
    data = data[:, : tick * TICK].copy()
    name = f"simulated {random_state}" if isinstance(random_state, int) else "a simulated session"
    return Recording(data, SFREQ, names, events=events, cursor=cursor, target=target, name=name)
