"""Each kernel in plain NumPy, with the same signature: slow, and written to be read."""

from bcimi.reference.adaptive_ar import AdaptiveAR
from bcimi.reference.filters import FilterBank
from bcimi.reference.kde import kde_entropy, mutual_information

__all__ = ["AdaptiveAR", "FilterBank", "kde_entropy", "mutual_information"]
