"""What a run tells its caller while it works."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Progress:
    """`fraction` is the share of the stage that is done, where that is known. `detail` is a line for a log."""

    stage: str
    fraction: float | None = None
    detail: str = ""


Reporter = Callable[[Progress], None]
Code = Literal[
    "solved",
    "gave way",
    "stalled",
    "too long",
    "diverged",
    "lost the path",
    "inexact",
    "not an optimum",
    "ill-posed",
    "failed",
]


@dataclass(frozen=True)
class Attempt:
    """One try at a stage of a run, by a rung of the plan, from one of its named starts if it has any."""

    stage: str
    rung: str
    start: str
    outcome: Code
    reason: str
    iterations: int
    passes: int

    def __str__(self) -> str:
        counts = {"iteration": self.iterations, "pass": self.passes}
        plural = {"iteration": "iterations", "pass": "passes"}
        work = " and ".join(f"{n:,} {unit if n == 1 else plural[unit]}" for unit, n in counts.items() if n)
        who = ", ".join(filter(None, (self.stage, self.rung))) + f" ({self.start})" * bool(self.start)
        return (
            f"{who}: {self.outcome}" + f" after {work}" * bool(work) + f": {self.reason}" * bool(self.reason)
        )


@dataclass
class Messages:
    """Warnings put the results in doubt; notices do not. Each topic is reported once.

    `passes` counts the run's linear solves, and `attempts` are all that the run has made.
    """

    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    _topics: set[object] = field(default_factory=set)
    passes: int = 0
    _texts: dict[object, str] = field(default_factory=dict)
    attempts: list[Attempt] = field(default_factory=list)

    def warn(self, text: str, topic: object = None) -> None:
        self._add(self.warnings, text, topic)

    def notice(self, text: str, topic: object = None) -> None:
        self._add(self.notices, text, topic)

    def count_pass(self) -> None:
        self.passes += 1

    def silence(self, *topics: object) -> None:
        self._topics.update(topics)

    def resume(self, topic: object) -> None:
        self._topics.discard(topic)

    def qualify(self, opening: str, *topics: object) -> None:
        """The notices so far on these topics were of an earlier solve. They say so, and the topics are open again."""
        for topic in topics:
            if (text := self._texts.get(topic, "")) in self.notices:
                self.notices[self.notices.index(text)] = f"{opening} {text[0].lower()}{text[1:]}"
            self.resume(topic)

    @contextmanager
    def apart(self) -> Iterator["Messages"]:
        """What is said meanwhile goes to the messages that this gives, to be absorbed or dropped."""
        kept, own = (self.warnings, self.notices, self._topics), Messages(_topics=set(self._topics))
        self.warnings, self.notices, self._topics = own.warnings, own.notices, own._topics
        try:
            yield own
        finally:
            self.warnings, self.notices, self._topics = kept

    def absorb(self, other: "Messages") -> None:
        self.warnings += [text for text in other.warnings if text not in self.warnings]
        self.notices += [text for text in other.notices if text not in self.notices]
        self._topics.update(other._topics)

    def _add(self, kind: list[str], text: str, topic: object) -> None:
        topic = text if topic is None else topic
        if topic not in self._topics:
            self._topics.add(topic)
            self._texts[topic] = text
            kind.append(text)
