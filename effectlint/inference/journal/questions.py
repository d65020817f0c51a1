"""Notes what a pass, or the check of a file, asks about the rest of the project."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Final, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")
_UNASKED: Final = object()


@dataclass(slots=True, eq=False)
class Question:
    topic: Topic
    arguments: tuple[Any, ...]
    # The result of a memoised function, which saves looking the arguments up twice.
    result: Any = _UNASKED

    def answer(self) -> object:
        """As it is now, in a form that can be hashed and whose `==` heeds order."""
        assert self.topic.answer is not None
        found: Any = self.topic.answer(*self.arguments) if self.result is _UNASKED else self.result
        kind = type(found)
        if kind is list or kind is dict:
            return tuple(found.items() if kind is dict else found)
        return frozenset(found) if kind is set else found


class Topic(dict[tuple[Any, ...], Question]):
    """The questions that one function answers, by their arguments."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.answer: Callable[..., object] | None = None
        # It is about what is inferred, and not about the program.
        self.needs_facts = False

    def __missing__(self, arguments: tuple[Any, ...]) -> Question:
        question = self[arguments] = Question(self, arguments)
        return question


class Log:
    def __init__(self) -> None:
        self.asked: set[Question] = set()
        self._topics: dict[str, Topic] = {}
        self.has_facts = False

    def topic(self, name: str, answer: Callable[..., object] | None = None) -> Topic:
        topic = self._topics.get(name)
        if topic is None:
            topic = self._topics[name] = Topic(name)
        if answer is not None:
            topic.answer, topic.needs_facts = answer, self.has_facts
        return topic

    def questions(self, topics: Iterable[str]) -> list[Question]:
        return [one for name in topics for one in self.topic(name).values()]

    def watch(self, name: str, function: Callable[..., V]) -> Callable[..., V]:
        """The function, with each call noted. It takes no keywords."""
        topic = self.topic(name, function)

        def ask(*arguments: Any) -> V:
            self.asked.add(topic[arguments])
            return function(*arguments)

        def recall(*arguments: Any) -> Any:
            question = topic[arguments]
            self.asked.add(question)
            if question.result is _UNASKED:
                question.result = function(*arguments)
            return question.result

        return recall if hasattr(function, "cache_info") else ask

    def noting(self, name: str, answer: Callable[[K], object]) -> Callable[[K], None]:
        """A function that notes the question about its argument, and does not answer it."""
        topic = self.topic(name, answer)
        return lambda subject: self.asked.add(topic[subject,])

    @contextmanager
    def apart(self) -> Iterator[set[Question]]:
        """Gives what is asked inside the block, which does not count for the work around it."""
        outer, self.asked = self.asked, set()
        try:
            yield self.asked
        finally:
            self.asked = outer


class NotedOnce(dict[K, V]):
    """The entries of a watched table that one reader has looked up, which it then finds at full speed."""

    def __init__(self, table: Mapping[K, V]) -> None:
        self._table = table

    def __missing__(self, key: K) -> V:
        found = self[key] = self._table[key]
        return found

    def __contains__(self, key: object) -> bool:
        return dict.__contains__(self, key) or key in self._table

    def get(self, key: K, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default

    def __iter__(self) -> Iterator[K]:
        return iter(self._table)


class WatchedTable(Mapping[K, V]):
    """Tells `on_entry` of each key that is looked up, and `on_key` of each that is only tested."""

    def __init__(
        self, table: Mapping[K, V], on_entry: Callable[[K], object], on_key: Callable[[K], object]
    ) -> None:
        self._table, self._on_entry, self._on_key = table, on_entry, on_key

    def __getitem__(self, key: K) -> V:
        self._on_entry(key)
        # A `defaultdict` must not gain the key.
        if key not in self._table:
            raise KeyError(key)
        return self._table[key]

    def __contains__(self, key: Any) -> bool:
        self._on_key(key)
        return key in self._table

    def __iter__(self) -> Iterator[K]:
        raise TypeError("what needs every entry has to be a survey")

    def __len__(self) -> int:
        raise TypeError("what needs every entry has to be a survey")
