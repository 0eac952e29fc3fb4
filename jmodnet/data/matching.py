"""Match names across files: exactly, then loosely, then through other names, and never by guess."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

Pairs = Sequence[tuple[str, str]]  # two names of one thing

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
    """Finds which of `names` another file means. Earlier lists of `synonyms` are trusted more."""

    def __init__(self, names: Iterable[str], synonyms: Sequence[Pairs] = ()) -> None:
        self.names = set(names)
        self.ambiguous: set[str] = set()  # names that were asked for and fit several
        self._loose: dict[str, set[str]] = defaultdict(set)
        for name in self.names:
            self._loose[loose(name)].add(name)
        self._synonyms = [self._index(pairs) for pairs in synonyms]

    def _index(self, pairs: Pairs) -> tuple[dict[str, set[str]], dict[str, set[str]]]:
        exact: dict[str, set[str]] = defaultdict(set)
        folded: dict[str, set[str]] = defaultdict(set)
        # A symbol that also belongs to an id without a row is ambiguous all the same.
        for identifier, other in pairs:
            for known, synonym in ((identifier, other), (other, identifier)):
                meant = self._direct(known)
                if not meant and known is identifier and not self._direct(other):
                    meant = {identifier}
                if meant:
                    exact[synonym] |= meant
                    folded[loose(synonym)] |= meant
        return exact, folded

    def _direct(self, name: str) -> set[str]:
        return {name} if name in self.names else self._loose.get(loose(name), set())

    def find(self, name: str) -> str | None:
        meant = self._direct(name)
        for exact, folded in self._synonyms:
            meant = meant or exact.get(name) or folded.get(loose(name), set())
        if len(meant) > 1 and meant & self.names:
            self.ambiguous.add(name)
        return next(iter(meant)) if len(meant) == 1 and meant <= self.names else None

    def find_all(self, names: Iterable[str]) -> dict[str, str]:
        """Return the names that match, each with its match, in alphabetical order."""
        found = ((name, self.find(name)) for name in sorted(set(names) - {""}))
        return {name: match for name, match in found if match is not None}
