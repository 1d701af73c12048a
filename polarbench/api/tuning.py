"""`tune`, and the `Tuning` that users hold."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polarbench.api import studies
from polarbench.api.results import Results
from polarbench.components.objects import classes_among, labelled
from polarbench.components.registry import plugins_loaded
from polarbench.errors import InputError
from polarbench.reporting import markup, plots, terminal, tuning, tuning_plot
from polarbench.reporting.progress import watching
from polarbench.reporting.tables import Section
from polarbench.results.levels import Levels
from polarbench.results.records import DEFAULT_ESTIMATOR
from polarbench.studies.arguments import DEFAULT_MAX_TIME, FilePath, make_rules
from polarbench.tuning import Over, Ranking, fields_of, rankings_of, with_winners

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TO_USE = "The entry to use"


class Tuning:
    """What `tune` found. `entry` is the best, to paste, and `results` has it on fresh frames."""

    def __init__(self, ranking: Ranking, results: Results) -> None:
        self._ranking = ranking
        (self._run,) = results._runs  # noqa: SLF001, RUF100
        self.entry = ranking.best.candidate.label
        self.results = results

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return tuning.as_dict(self._ranking, self._run) | self.results.to_dict()

    def plot(self, output: FilePath | None = None) -> Figure:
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


def tune(
    entry: Any,
    snr: Levels | None = None,
    *,
    target_fer: float | None = None,
    over: Over = None,
    esn0: Levels | None = None,
    prob: Levels | None = None,
    n: int | None = None,
    k: int | None = None,
    channel: str = "awgn",
    precision: str | None = None,
    code: Any = (),
    errors: int = 100,
    max_time: float | None = DEFAULT_MAX_TIME,
    max_frames: int | None = None,
    estimate: str = "auto",
    estimator: str = DEFAULT_ESTIMATOR,
    seed: int = 0,
    output: FilePath | None = None,
    plugins: Iterable[Any] = (),
    workers: int | None = None,
    client: Any = None,
    progress: bool = False,
) -> Tuning:
    """Race the settings that an entry leaves open, then measure the best on fresh frames.

    `over` names the options to search, as in `"crc"` or `{"L": [8, 32], "crc": None}`. By default
    they are those that the components declare tunable. The other arguments are those of `compare`.
    """
    rules = make_rules(errors, max_frames, max_time, None, target_fer, False, estimate, estimator)
    given = labelled([entry])
    set_up: dict[str, Any] = {"channel": channel, "n": n, "k": k, "code": code, "seed": seed}
    set_up |= {"esn0": esn0, "prob": prob, "precision": precision, "allow_unequal": False}
    with plugins_loaded(plugins, classes_among(given)), watching(progress) as observer:
        job = studies.comparison_job(given, snr, rules=rules, **set_up).placed(
            output, workers, client
        )
        if not (fields := fields_of(job, over, observer)):
            raise InputError(
                f"{job.entries[0].label} leaves no tunable option open: "
                "name options and their values, as in --over L=8,32"
            )
        rankings = rankings_of(job, fields, observer)
        return Tuning(rankings[0], studies.results_of(with_winners(job, rankings), observer))
