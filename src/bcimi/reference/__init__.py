"""Each kernel in plain NumPy, with the same signature: slow, and written to be read.

Nothing here shares code with the rest of bcimi, so a fault on either side shows as a difference.
"""

from bcimi.reference.adaptive_ar import AdaptiveAR
from bcimi.reference.burg import burg, burg_spectrum
from bcimi.reference.filters import FilterBank
from bcimi.reference.kde import kde_entropy, mutual_information
from bcimi.reference.spacing import SlidingSpacingEntropy, sliding_spacing_entropy, spacing_entropy

__all__ = [
    "AdaptiveAR",
    "FilterBank",
    "SlidingSpacingEntropy",
    "burg",
    "burg_spectrum",
    "kde_entropy",
    "mutual_information",
    "sliding_spacing_entropy",
    "spacing_entropy",
]
