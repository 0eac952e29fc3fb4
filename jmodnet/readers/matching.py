"""Match names across files: exactly, then loosely, then through other names, and never by guess."""

import re
import unicodedata
from collections import defaultdict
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
    return {n: first.setdefault(loose(n), n) for n in sorted(uses, key=lambda n: (-uses[n], n))}


class Matcher:
    """Finds which of `names` another file means. A main name is trusted before an alias."""

    def __init__(self, names: Iterable[str], synonyms: Synonyms = ()) -> None:
        self.names = set(names)
        self.ambiguous: set[str] = set()  # names that were asked for and fit several
        self._loose: dict[str, set[str]] = defaultdict(set)
        for name in self.names:
            self._loose[loose(name)].add(name)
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
        found = ((name, self.find(name)) for name in sorted(set(names) - {""}))
        return {name: match for name, match in found if match is not None}
