"""What a run tells its caller while it works."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Progress:
    """`fraction` is the share of the stage that is done, where that is known."""

    stage: str
    fraction: float | None = None


Reporter = Callable[[Progress], None]


@dataclass
class Messages:
    """Warnings put the results in doubt; notices do not. Each topic is reported once.

    `passes` counts the run's linear solves.
    """

    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    _topics: set[object] = field(default_factory=set)
    passes: int = 0
    _texts: dict[object, str] = field(default_factory=dict)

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
