"""Match names across files: exactly, then loosely, then through other names, and never by guess."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

Synonyms = Sequence[tuple[Sequence[str], Sequence[str]]]  # each thing's main names, and its aliases

_ENSEMBL_VERSION = re.compile(r"^(ens[a-z]*\d{6,})\.\d+$")


def loose(name: str) -> str:
    """Return a name without its case, its Ensembl version and a full stop at its end."""
    folded = name.lower() if name.isascii() else unicodedata.normalize("NFKC", name).casefold()
    return _ENSEMBL_VERSION.sub(r"\1", folded.removesuffix(".")) if "." in folded else folded


def commonest_spellings(uses: Mapping[str, int]) -> dict[str, str]:
    """Map each name to the most used of those that differ from it only loosely."""
    first: dict[str, str] = {}
    ranked = sorted(uses, key=lambda name: (-uses[name], name.isupper(), name))
    return {name: first.setdefault(loose(name), name) for name in ranked}


def without_slips(cells: list[str]) -> list[str]:
    """Respell a label that occurs once as its twin. Aa and aa differ, as do twins that recur."""
    uses = Counter(cells)
    twins = commonest_spellings(uses) if len(uses) < len(cells) else {}
    return [twins.get(cell, cell) if uses[cell] == 1 and len(cell) > 2 else cell for cell in cells]


class Matcher:
    """Finds which of `names` another file means. A main name is trusted before an alias."""

    def __init__(self, names: Iterable[str], synonyms: Synonyms = ()) -> None:
        self.names = set(names)
        self.ambiguous: set[str] = set()  # names that were asked for and fit several
        self._loose: dict[str, set[str]] = defaultdict(set)
        for name in self.names:
            self._loose[loose(name)].add(name)
        # Where two names differ only in case, as the fly's dl and Dl do, others may too.
        alike = (sorted(own) for own in self._loose.values() if len(own) > 1)
        self.twins = sorted(own for own in alike if len({name.lower() for name in own}) < len(own))
        # For main names and then for aliases: by exact spelling, and by loose spelling.
        self._synonyms: list[tuple[dict[str, set[str]], ...]] = [
            (defaultdict(set), defaultdict(set)) for _ in range(2)
        ]
        for main, aliases in synonyms:
            meant = next(filter(None, map(self._direct, main)), None)
            if meant is None:
                # A thing that is not among `names` still makes its symbol ambiguous.
                self._add(0, main, {main[0]})
                self._add(1, main, set().union(*map(self._direct, aliases)))
            else:
                self._add(0, main, meant)
            self._add(1, aliases, meant or {main[0]})

    def _add(self, tier: int, names: Iterable[str], meant: set[str]) -> None:
        exact, folded = self._synonyms[tier]
        for name in names:
            exact[name] |= meant
            folded[loose(name)] |= meant

    def _direct(self, name: str) -> set[str]:
        return {name} if name in self.names else self._loose.get(loose(name), set())

    def find(self, name: str) -> str | None:
        meant = self._direct(name)
        for exact, folded in self._synonyms:
            if not meant & self.names:
                meant = exact.get(name) or folded.get(loose(name), set())
        if len(meant) > 1 and meant & self.names:
            self.ambiguous.add(name)
        return next(iter(meant)) if len(meant) == 1 and meant <= self.names else None

    def find_all(self, names: Iterable[str]) -> dict[str, str]:
        """Return the names that match, each with its match, in alphabetical order."""
        asked = set(names) - {""}
        found = {name: match for name in sorted(asked) if (match := self.find(name)) is not None}
        twins = (n for n, match in found.items() if n != match and n.lower() == match.lower())
        apart = {name for name in twins if self.twins and found[name] in asked}
        return {name: match for name, match in found.items() if name not in apart}
