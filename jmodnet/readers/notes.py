"""The record of what was understood, dropped and doubted while reading."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

UNUSED = "not used"


@dataclass
class Notes:
    understood: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # For each file, the titles of its columns by what each was read as.
    columns: dict[str, dict[str, list[str]]] = field(default_factory=dict)

    def say(self, sentence: str) -> None:
        self.understood.append(sentence)

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)

    def drop(self, kind: str, count: int) -> None:
        if count:
            self.dropped[kind] = self.dropped.get(kind, 0) + int(count)

    def account(self, label: str, titles: Sequence[str], roles: Mapping[int, str]) -> None:
        """Record what every column of a file was read as. One without a role was not used."""
        by_role = self.columns.setdefault(label, {})
        earlier = {title: role for role, listed in by_role.items() for title in listed}
        for j, title in enumerate(titles):
            role, name = roles.get(j, UNUSED), title or f"column {j + 1}"
            if name not in earlier:
                by_role.setdefault(role, []).append(name)
            elif earlier[name] == UNUSED:  # a file may serve two options
                self.reassign(label, [name], role)

    def reassign(self, label: str, titles: Collection[str], role: str) -> None:
        """Give another role to those of `titles` that are columns of the file."""
        by_role = self.columns.get(label, {})
        for old, listed in list(by_role.items()):
            if old != role and (moved := [title for title in listed if title in titles]):
                by_role[old] = [title for title in listed if title not in titles]
                by_role.setdefault(role, []).extend(moved)


def examples(items: Iterable[object], limit: int = 4) -> str:
    """List the first few items, each cut to a length that fits a message."""
    first = [str(item) for item in islice(items, limit + 1)]
    shown = [text if len(text) <= 50 else text[:47] + "..." for text in first[:limit]]
    return ", ".join(shown + ["..."] * (len(first) > limit)) or "none"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def side_by_side(*sides: tuple[str, Iterable[object]]) -> str:
    """Show examples from several files, one line each."""
    width = max(len(label) for label, _ in sides) + len(" has")
    return "".join(f"\n  {label + ' has':<{width}}  {examples(items)}" for label, items in sides)
