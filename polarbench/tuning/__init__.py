"""Finds each entry's best settings: options, then candidates, then a race."""

from polarbench.tuning.axes import Over
from polarbench.tuning.standings import Ranking
from polarbench.tuning.tuner import fields_of, rankings_of, tuned_job, with_winners

__all__ = ["Over", "Ranking", "fields_of", "rankings_of", "tuned_job", "with_winners"]
