"""One scale for every kind of decoder, by what its user would get."""

from dataclasses import dataclass

import numpy as np

from bcimi.evaluation.scores.chance import Chance
from bcimi.evaluation.scores.events import EventScore

SIGNIFICANT, FAR_BELOW = 0.05, 0.002
# For two cued classes these are 70% and 85% accuracy. The first is the field's usual criterion.
USABLE, GOOD = 0.4, 0.7


@dataclass(frozen=True)
class Verdict:
    """How well a person would be served.

    Attributes
    ----------
    level : "reversed", "none", "weak", "usable" or "good"
        "reversed" is far below chance, and "none" is not above it at p = 0.05. Otherwise the skill
        decides, with steps at 0.4 and 0.7.
    skill : float
        Success corrected for chance, as Cohen's kappa is: 0 for luck, and 1 for no mistake.
    """

    level: str
    skill: float

    @classmethod
    def of(cls, chance: Chance, success: float, by_luck: float, swapped: bool = False) -> "Verdict":
        """`success` and `by_luck` are shares, from 0 to 1."""
        skill = float(np.nan_to_num((success - by_luck) / (1 - by_luck))) if by_luck < 1 else 0.0
        if swapped or chance.p_below <= FAR_BELOW:
            return cls("reversed", skill)
        if chance.p > SIGNIFICANT:
            return cls("none", skill)
        return cls("good" if skill >= GOOD else "usable" if skill >= USABLE else "weak", skill)

    @classmethod
    def of_commands(
        cls, chance: Chance, events: EventScore, lucky_hits: float, swapped: bool = False
    ) -> "Verdict":
        """Success is the harmonic mean of the trials caught and the commands that are useful."""
        half = max(events.trials + events.commands, 1) / 2
        return cls.of(chance, events.hits / half, lucky_hits / half, swapped)
