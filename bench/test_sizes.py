"""The time for each value, as the input grows a hundredfold."""

from timeit import repeat

import numpy as np
import pytest

import bcimi

SIZES = (40_000, 400_000, 4_000_000)
WORK = {
    "fast KDE, Cauchy": lambda x: bcimi.kde_entropy(x.ravel(), gradient=True),
    "filter, 8 bands": lambda x: bcimi.FilterBank.constant_q(250).process(x),
    "m-spacing": lambda x: bcimi.sliding_spacing_entropy(x, 1000, 25),
    "adaptive AR(10)": lambda x: bcimi.AdaptiveAR().process(x),
    "Burg spectra": lambda x: bcimi.burg_spectrum(x, 160),
}


@pytest.mark.parametrize("work", WORK)
def test_growth(remark, work):
    inputs = [np.random.default_rng(0).standard_cauchy((8, size // 8)) for size in SIZES]
    each = [min(repeat(lambda x=x: WORK[work](x), number=1, repeat=7)) / x.size for x in inputs]
    times = ", ".join(f"{1e9 * seconds:.0f}" for seconds in each)
    remark(f"ns a value at {', '.join(f'{size:,}' for size in SIZES)} values, {work}: {times}")
