"""The `Tuning` that users hold."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polarbench.api.results import Results, runs_of
from polarbench.reporting import markup, plots, terminal, tuning, tuning_plot
from polarbench.reporting.tables import Section
from polarbench.tuning.ranking import Ranking

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TO_USE = "The entry to use"


class Tuning:
    """What `tune` found. It prints as the command does."""

    def __init__(self, ranking: Ranking, results: Results) -> None:
        self._ranking = ranking
        (self._run,) = runs_of(results)
        self.entry = ranking.best.candidate.label
        """The best entry, as text to paste."""
        self.results = results
        """That entry, measured on frames that the race has not seen."""

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return tuning.as_dict(self._ranking, self._run) | self.results.to_dict()

    def plot(self, output: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the race's FER against each option."""
        if output is not None:
            plots.check_picture_path(Path(output))
        figure = tuning_plot.draw(self._ranking)
        if output is not None:
            plots.save(figure, Path(output))
        return figure

    def __str__(self) -> str:
        said = terminal.sections_text(tuning.sections(self._ranking, self._run))
        return f"{said}\n\n{_TO_USE}\n  {tuning.to_paste(self._ranking)}"

    __repr__ = __str__

    def _repr_html_(self) -> str:
        entry = Section(_TO_USE, lines=[self.entry])
        return markup.html_sections([*tuning.sections(self._ranking, self._run), entry])
