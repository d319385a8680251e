"""Runs each benchmark on one thread, and prints ours beside the reference and the peer."""

from collections import defaultdict
from time import perf_counter

import pytest
from threadpoolctl import threadpool_limits

import bcimi
from bcimi._core import native

TIMES = defaultdict(dict)  # work -> contender -> seconds
NOTES = {}  # work -> (peer's name, target ratio, the ratio in each round)
REMARKS = []
MOST_GROWTH = 12


@pytest.fixture(autouse=True)
def one_thread():
    bcimi.set_num_threads(1)
    with threadpool_limits(1):
        yield


@pytest.fixture
def race(benchmark):
    """Time contenders in turns, so that a slow spell of the machine falls on all of them.

    With `keep` it returns our result and the peer's, which spares slow work a run to check them.
    `tenth` is our work on a tenth of the data.
    """

    def run(
        work,
        *,
        ours,
        peer=None,
        reference=None,
        tenth=None,
        peer_name="",
        target=None,
        limits=(),
        rounds=9,
        keep=False,
    ):
        contenders = {"ours": ours, "peer": peer, "reference": reference, "tenth": tenth}
        contenders = {name: call for name, call in contenders.items() if call}
        contenders |= {k: call for k, (call, _) in enumerate(limits)}
        best = dict.fromkeys(contenders, float("inf"))

        each_round, results = [], {}

        def one_round():
            now = dict.fromkeys(contenders, float("inf"))
            for name, call in contenders.items():
                if name == "reference" and 2 < best[name] < float("inf"):
                    continue  # no target rests on it
                deadline = perf_counter() + 0.9 / rounds
                while True:
                    start = perf_counter()
                    result = call()
                    end = perf_counter()
                    now[name] = min(now[name], end - start)
                    if end > deadline:
                        break
                    del result  # so that the next call may have its memory
                results[name] = result if keep else None
                del result
                best[name] = min(best[name], now[name])
            if peer:
                each_round.append(now["peer"] / now["ours"])

        benchmark.pedantic(one_round, rounds=rounds)
        if tenth:
            growth = best["ours"] / best["tenth"]
            verdict = "met" if growth <= MOST_GROWTH else "MISSED"
            REMARKS.append(
                f"{work:<56}{growth:5.1f} times a tenth's time  {MOST_GROWTH}x {verdict}"
            )
        if limits:
            best["limit"] = max(best.pop(k) * factor for k, (_, factor) in enumerate(limits))
        benchmark.extra_info.update(best)
        TIMES[work], NOTES[work] = best, (peer_name, target, each_round)
        return results.get("ours"), results.get("peer")

    return run


@pytest.fixture
def remark():
    """Print a line under the table."""
    return REMARKS.append


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("us", 1e-6)):
        if seconds >= size or unit == "us":
            return f"{seconds / size:.3g} {unit}"


def ratio(value):
    return f"{value:.2g}x" if value < 1 else f"{value:.1f}x" if value < 100 else f"{value:,.0f}x"


def pytest_terminal_summary(terminalreporter):
    isa = native.active_isa()
    write = terminalreporter.write_line
    terminalreporter.section(f"best times, {isa}, one thread unless stated")
    row = "{:<56}{:>9}{:>11}{:>9}  {:<18}{:>9}{:>8}{:>13}  {:<12}{:>8}".format
    write(
        row(
            "work",
            "bcimi",
            "reference",
            "ratio",
            "peer",
            "time",
            "ratio",
            "by round",
            "target",
            "of limit",
        )
    )
    for work, times in TIMES.items():
        peer_name, target, rounds = NOTES[work]
        cells = {
            name: (duration(seconds), ratio(seconds / times["ours"]))
            for name, seconds in times.items()
        }
        verdict = ""
        if target:
            met = times["peer"] / times["ours"] >= target
            verdict = f"{target:g}x {'met' if met else 'MISSED'}"
        share = f"{times['limit'] / times['ours']:.0%}" if "limit" in times else ""
        blank = ("", "")
        ours, reference, peer = (cells.get(name, blank) for name in ("ours", "reference", "peer"))
        spread = f"{ratio(min(rounds))[:-1]}-{ratio(max(rounds))[:-1]}" if rounds[1:] else ""
        write(row(work, ours[0], *reference, peer_name, *peer, spread, verdict, share).rstrip())
    write("")
    for line in REMARKS:
        write(line)
