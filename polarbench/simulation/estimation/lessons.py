"""What trials teach later ones: where the failures are, and so where to aim the noise.

A lesson decides only how precise a trial is. Any lesson leaves it unbiased.
"""

from __future__ import annotations

import dataclasses
import heapq
import json

LEARNING_TRIALS = 32
KEPT_AIMS = 384
_KEPT_FINDS = 48


@dataclasses.dataclass(frozen=True)
class Find:
    """A set of positions that was seen to defeat the decoder."""

    positions: tuple[int, ...]
    rung: int
    """Of the ladder of strengths."""
    sightings: int
    """Below 2, it may be one of many."""

    def resembles(self, other: Find) -> bool:
        shared = len({*self.positions} & {*other.positions})
        is_alike = 3 * shared >= len(self.positions) + len(other.positions)
        return is_alike and (self.rung > 0) == (other.rung > 0)


def _with_find(finds: list[Find], new: Find) -> list[Find]:
    like = [find for find in finds if find.resembles(new)]
    sightings = new.sightings + max((find.sightings for find in like), default=0)
    kept = [dataclasses.replace(f, sightings=sightings) if f in like else f for f in finds]
    is_known = any(f.positions == new.positions and abs(f.rung - new.rung) < 2 for f in like)
    return kept if is_known else [*kept, dataclasses.replace(new, sightings=sightings)]


@dataclasses.dataclass(frozen=True)
class Lesson:
    tilt: float | None = None
    """Where annealing starts."""
    fer: float = 0.0
    """A rough guess."""
    spot_share: float = 0.5
    """Of the FER, what the weak spots account for."""
    aims: dict[int, float] = dataclasses.field(default_factory=dict)
    """How much each aim of the catalogue has explained."""
    finds: tuple[Find, ...] = ()
    """The most useful first."""
    trials: int = 0

    def joined(self, new: Lesson) -> Lesson:
        """With the lesson of one more trial, whose `aims` add up to its guess of the FER."""
        weight = max(1 / (self.trials + 1), 0.15)  # the first trials know the least
        aims = {aim: (1 - weight) * mass for aim, mass in self.aims.items()}
        for aim, mass in new.aims.items():
            aims[aim] = aims.get(aim, 0.0) + weight * mass
        finds = list(self.finds)
        for find in new.finds:
            finds = _with_find(finds, find)
        finds.sort(
            key=lambda find: (len(find.positions) / min(1 + find.sightings, 4), -find.sightings)
        )
        fer = (1 - weight) * self.fer + weight * new.fer
        from_spots = (1 - weight) * self.fer * self.spot_share + weight * new.fer * new.spot_share
        return Lesson(
            self.tilt if new.tilt is None else new.tilt,
            fer,
            from_spots / fer if fer else 0.5,
            {aim: aims[aim] for aim in heapq.nlargest(KEPT_AIMS, aims, aims.__getitem__)},
            tuple(finds[:_KEPT_FINDS]),
            self.trials + 1,
        )


@dataclasses.dataclass(frozen=True)
class Memory:
    """The lessons of all the trials that are done, and of all but the last.

    A trial learns from all but the one just before it, so that two can run at once.
    """

    earlier: Lesson = dataclasses.field(default_factory=Lesson)
    latest: Lesson = dataclasses.field(default_factory=Lesson)

    def after(self, index: int, lesson: Lesson) -> Memory:
        is_learning = index < LEARNING_TRIALS
        return Memory(self.latest, self.latest.joined(lesson) if is_learning else self.latest)

    def lesson_for(self, index: int, done: int) -> Lesson | None:
        """What trial `index` starts from, or None if that is not known after `done` trials."""
        needed = 0 if index < 2 else min(max(index - 1, 2), LEARNING_TRIALS)
        if needed > done:
            return None
        return self.latest if needed == min(done, LEARNING_TRIALS) else self.earlier

    def to_text(self) -> str:
        lessons = self.earlier, self.latest
        return json.dumps([dataclasses.astuple(each) for each in lessons], separators=(",", ":"))

    @classmethod
    def from_text(cls, text: str) -> Memory:
        lessons = []
        for tilt, fer, share, aims, finds, trials in json.loads(text or "[]"):
            aims = {int(aim): mass for aim, mass in aims.items()}
            finds = tuple(Find(tuple(positions), *rest) for positions, *rest in finds)
            lessons.append(Lesson(tilt, fer, share, aims, finds, trials))
        return cls(*lessons)
