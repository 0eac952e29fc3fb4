"""The record of what was understood, dropped and doubted while reading."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice


@dataclass
class Notes:
    understood: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def say(self, sentence: str) -> None:
        self.understood.append(sentence)

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)

    def drop(self, kind: str, count: int) -> None:
        if count:
            self.dropped[kind] = self.dropped.get(kind, 0) + int(count)


def examples(items: Iterable[object], limit: int = 4) -> str:
    """List the first few items, each cut to a length that fits a message."""
    first = [str(item) for item in islice(items, limit + 1)]
    shown = [text if len(text) <= 50 else text[:47] + "..." for text in first[:limit]]
    return ", ".join(shown + ["..."] * (len(first) > limit)) or "none"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def side_by_side(*sides: tuple[str, Iterable[object]]) -> str:
    """Show examples from several files, one line each."""
    width = max(len(label) for label, _ in sides) + len(" has")
    return "".join(f"\n  {label + ' has':<{width}}  {examples(items)}" for label, items in sides)
