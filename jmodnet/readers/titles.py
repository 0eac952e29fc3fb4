"""Which columns of numbers are no samples, as told by their titles and checked on their values."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.text import NODE_TITLES, keyword, words

VALUES, NAMES, DESCRIPTION = "values", "names", "descriptions"
POSITION, ERROR, TEST, MEAN = "positions and lengths", "errors and bounds", "test results", "means"
IDENTIFIERS = {
    *(title for title in NODE_TITLES if title.endswith(("id", "ids"))),
    *words("entrez entrezgene ncbigeneid hgncid taxid taxonid index unnamed0 gweight gorder"),
}
_FEWEST_SAMPLES = 3


def _within(pattern: str) -> re.Pattern[str]:
    """Match whole words of a title that `_spaced` has spelled."""
    return re.compile(rf"(?<![^_])(?:{pattern})(?![^_])")


_PART = "(gene|tx|transcript|cds|exon|exonic|chrom|chromosome|chr|feature|peak|probe|orf|genomic)_?"
_PLACE = re.compile(f"({_PART})?(chr|chrom|chromosome(_name|_scaffold_name)?|seq_?names?|strand)")
_POSITION = re.compile(
    rf"(({_PART})+(start|end|stop|len|width|sizes?|position|pos)"
    rf"|({_PART}|(eff|effective|seq|sequence|protein|merged|coding)_?)*length|len"
    r"|(start|end|stop|left|right|tss)_?(end_)?(position|pos|coord|coordinate|site|bp)"
    r"|transcription_start_site(_tss)?|(percent(age)?_)?(gene_)?gc_(content|percent))(_bp|_kb|_nt)?"
)
# These could be conditions, so they count only beside a chromosome or a strand.
_NEAR_A_PLACE = set(words("start begin end stop width position pos tss gc copies"))
_P_VALUE = _within(
    r"(adj(usted)?_?|corrected_|raw_|fdr_)?[pq]_?val(ue)?s?(_?adj(usted)?)?|p_?adj(ust|usted)?"
    r"|adj_?p|fdr|bonferroni"
)
_FOLD = _within(r"(avg_)?(log_?2?_?(fc|fold|ratio)|(log_?2?_?)?fold_?changes?|l2fc)")
_STATISTIC = _within(r"base_?mean(_?[ab])?|lfc_?se|ave_?expr|test_stat(istic)?|[tz]_?stat(istic)?")
# These count only with the stem of a p-value's title: AvsB_stat beside AvsB_padj.
_NEAR_A_P_VALUE = _within(
    r"t_?test|stat|statistic|lfc|fc|log_?cpm|lr|se|df|p|q|t|b|f|z|z_?scores?|scores?|rank|pct_?[12]"
    r"|value_?[12]|cluster|significant|regulation|avg_diff|dispersion|estimate|effect(_size)?"
    r"|ratio|bh|diff|difference"
)
_MODEL_SPREAD = re.compile("(se|sd|var|sigma)_.+|.+_var")
_BOUND = _within(
    r"conf_?(lo|hi|low|high)|ci_(l|r|lo|hi|low|high|lower|upper)(_bound)?|std_?(err|error|dev)"
    r"|(lower|upper)_?(bound|ci)|stdev|standard_(deviation|error)|n_?beads|n_?arrays"
)
_SPREAD, _AVERAGE = _within("sd|se|sem|std|cv|err|error"), _within("mean|avg|average")
_SUMMARIES: dict[str, Any] = dict.fromkeys(words("mean avg average"), np.mean)
_SUMMARIES |= {"median": np.median, "max": np.max, "min": np.min}
_LOW, _HIGH = _within("lo|low|lower|min"), _within("hi|high|upper|max")
_UNITS = set(
    words(
        "count counts readcount readcounts rawcount rawcounts reads numreads fpkm rpkm tpm cpm rpm "
        "logcpm normalized normalised normcounts vst rlog coverage intensity signal lfq baq ibaq"
    )
)
_QUALIFIERS = set(words("raw read expected est estimate scaled num norm log log2 log10 uq tmm cov"))
_QUALIFIERS |= {"max", "spectral"}  # as in FragPipe's MaxLFQ Intensity and Spectral Count


class OnlyTestResults(InputError):
    """No fit can use such a table, but a contrast can."""

    titles: Sequence[str] = ()


class Choice(NamedTuple):
    """What outranks the rules: names in the other inputs, --keep-columns and --drop-columns."""

    known: Collection[str] = ()
    keep: Sequence[str] = ()
    drop: Sequence[str] = ()


def matching(patterns: Sequence[str], titles: Sequence[str]) -> np.ndarray:
    """Tell which titles are named: exactly, or else by wildcards and apart from case."""
    exact = set(patterns) & set(titles)
    loose = [pattern.lower() for pattern in patterns if pattern not in exact]
    hits = (t in exact or any(fnmatchcase(t.lower(), p) for p in loose) for t in titles)
    return np.fromiter(hits, bool, len(titles))


def _spaced(title: str) -> str:
    """Spell "AvsB.log2FoldChange" as avs_b_log2_fold_change."""
    parted = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", title[:200])
    return re.sub(r"[\W_]+", "_", parted).strip("_").lower()


def _stem(pattern: re.Pattern[str], title: str) -> str | None:
    """Return the title without the pattern's words, or None if it lacks them."""
    return pattern.sub("", title).replace("_", "") if pattern.search(title) else None


def not_samples(
    header: list[str], values: np.ndarray, numeric: list[int], known: Collection[str]
) -> dict[int, str]:
    """Return the role of each `numeric` column that describes the rows or sums up the samples."""
    spaced = [_spaced(title) for title in header]
    left = {j: spaced[j] for j in numeric if header[j] not in known}
    roles = {j: DESCRIPTION for j in left if keyword(header[j]) in IDENTIFIERS}
    placed = [j for j, title in enumerate(spaced) if _PLACE.fullmatch(title)]
    placed += [j for j in left if _POSITION.fullmatch(left[j]) or keyword(header[j]) == "length"]
    placed += _starts_and_ends(left, values)
    located = any("length" not in spaced[j] for j in placed)
    placed += [j for j in left if located and left[j] in _NEAR_A_PLACE]
    roles |= {j: POSITION for j in placed if j in left}
    for role, find in ((ERROR, _errors), (MEAN, _means), (TEST, _test_results)):
        left = {j: title for j, title in left.items() if j not in roles}
        roles |= dict.fromkeys(find(left, values), role)
    # Fold changes, or the means that were tested, are the data of a table that has little else.
    tested = TEST in roles.values()
    for pattern in (_FOLD, _AVERAGE) if tested else (_FOLD,):
        summaries = [j for j in left if j not in roles and pattern.search(left[j])]
        others = len(numeric) - len(roles) - len(summaries)
        if others >= _FEWEST_SAMPLES or len(summaries) < _FEWEST_SAMPLES:
            roles |= dict.fromkeys(summaries, TEST)
    return roles


def _starts_and_ends(titles: dict[int, str], values: np.ndarray) -> Iterator[int]:
    at = {title: j for j, title in titles.items()}
    for names in product(("start", "begin", "from", "left"), ("end", "stop", "to", "right")):
        if len(pair := [at[name] for name in names if name in at]) == 2:
            start, end = np.nan_to_num(values[:, pair], posinf=0, neginf=0).T
            if not (start % 1).any() and _always_below(start, end):
                yield from pair


def _always_below(low: np.ndarray, high: np.ndarray) -> bool:
    return bool((low < high).sum() >= 8 and not (low > high).any())


def _errors(titles: dict[int, str], values: np.ndarray) -> Iterator[int]:
    """WT_low may be a dose, and WT_SD a medium, so these must also look like what they say."""
    centres = {_AVERAGE.sub("", title).replace("_", ""): j for j, title in titles.items()}
    highs = {_stem(_HIGH, title): j for j, title in titles.items()}
    for j, title in titles.items():
        if _BOUND.search(title):
            yield j
        elif (stem := _stem(_LOW, title)) is not None and stem in highs:
            if _always_below(values[:, j], values[:, highs[stem]]):
                yield from (j, highs[stem])
        elif (stem := _stem(_SPREAD, title)) is not None and stem in centres:
            spread, centre = values[:, j], values[:, centres[stem]]
            smaller = (spread < 0.8 * centre).sum() > 3 * (spread > 0.8 * centre).sum()
            if not (spread < 0).any() and (smaller or (centre < 0).mean() > 0.2):
                yield j


def _means(titles: dict[int, str], values: np.ndarray) -> Iterator[int]:
    """Yield each column that really sums up others: a median of all, or the mean of a group."""
    given = np.nan_to_num(values[:: len(values) // 100 + 1], posinf=0, neginf=0)
    plain = [j for j, title in titles.items() if title not in _SUMMARIES]
    plain = [j for j in plain if not _AVERAGE.search(titles[j])]

    def agrees(j: int, summary: np.ndarray) -> bool:
        near = np.isclose(given[:, j], summary, 0.001, min(0.051, 0.01 * given[:, j].std()))
        return bool(near[given[:, j] != 0].sum() > 0.9 * np.count_nonzero(given[:, j]))

    for j, title in titles.items() if len(plain) > 1 else ():
        if title in _SUMMARIES and agrees(j, _SUMMARIES[title](given[:, plain], axis=1)):
            yield j
        elif stem := _stem(_AVERAGE, title):
            parts = [k for k in plain if titles[k].replace("_", "").startswith(stem)]
            if len(parts) > 1 and agrees(j, given[:, parts].mean(axis=1)):
                yield j
    # Beside a test, a group's mean often has just the group's name.
    tested = any(title == "p" or _P_VALUE.search(title) for title in titles.values())
    if tested and len(plain) <= 40 and len(given) >= 8:
        runs = [plain[a:b] for a, b in combinations(range(len(plain) + 1), 2) if b - a > 1]
        means = [(run, given[:, run].mean(axis=1)) for run in runs]
        for j in plain:
            if any(agrees(j, mean) for run, mean in means if j not in run):
                yield j


def _test_results(titles: dict[int, str], values: np.ndarray) -> Iterator[int]:
    stems, letters = set(), set(titles.values())
    for j, title in titles.items():
        if (stem := _stem(_P_VALUE, title)) is not None:
            if "log" in title or not stem or not (np.abs(values[:, j] - 0.5) > 0.5).any():
                stems.add(stem)
                yield j
        elif title in ("p", "q") and "r" not in letters and len(values) >= 8:
            if not (np.abs(values[:, j] - 0.5) > 0.5).any():
                stems.add("")
                yield j
        elif _STATISTIC.search(title):
            yield j
    for j, title in titles.items() if stems else ():
        lettered = len(title) == 1 and chr(ord(title) - 1) in letters and title != "q"  # A, B, C
        lettered |= title in ("p", "q") and "r" in letters
        cuts = ((title[: m.start()], title[m.end() :]) for m in _NEAR_A_P_VALUE.finditer(title))
        rests = {"".join(cut).replace("_", "") for cut in cuts if not all(cut)}
        if (rests & stems and not lettered) or _MODEL_SPREAD.fullmatch(title):
            yield j


def check_samples(
    label: str, samples: list[str], results: list[str], chosen: bool, notes: Notes
) -> None:
    """Refuse a table that has only test `results`, or has each of its samples in two units."""
    if results and not chosen and len(samples) < _FEWEST_SAMPLES:
        error = OnlyTestResults(no_matrix(label, f"a table of test results ({examples(results)})"))
        error.titles = results
        raise error
    folds = [title for title in results if _FOLD.search(_spaced(title))]
    means = results and all(_AVERAGE.search(_spaced(title)) for title in samples)
    if not chosen and (means or len(results) > len(samples) or len(folds) >= _FEWEST_SAMPLES):
        notes.warn(
            f"{label} holds test results, which were left out ({examples(results)}). The samples "
            f"were taken to be {examples(samples, 8)}. If that is wrong, use --keep-columns."
        )
    units: dict[str, dict[str, str]] = defaultdict(dict)  # each unit's titles, by their sample
    for title in samples:
        parts = re.findall(r"log(?:2|10)|[^\W\d_]+|\d+", _spaced(title))
        unit = sorted({part for part in parts if part in _UNITS or part in _QUALIFIERS})
        units[" ".join(unit)][" ".join(part for part in parts if part not in unit)] = title
    strong = {unit for unit in units if _UNITS.intersection(unit.split())}
    if len(strong) > 1 and not chosen and all(set(titles) == {""} for titles in units.values()):
        raise no_matrix(label, f"one sample's file ({examples(samples)})")
    for one, other in combinations(sorted(units, key=lambda unit: unit not in strong)[:20], 2):
        fewer = min(len(units[one]), len(units[other]))
        twice = len(units[one].keys() & units[other].keys()) >= max(2, fewer / 2)
        if (twice and (one in strong or (one and other))) or strong == {one, other} == set(units):
            first, second = (examples(units[unit].values(), 2) for unit in (one, other))
            word = min(set(one.split()) ^ set(other.split()))
            doubt = (
                f"{label} has columns in two units: {first} and {second}. Keep one kind, as with "
                f"--keep-columns '*{word}*' or --drop-columns '*{word}*'."
            )
            if not chosen:
                raise InputError(doubt)
            return notes.warn(doubt)


def no_matrix(label: str, what: str) -> InputError:
    return InputError(
        f"{label} is {what}, not a matrix of samples. A fit needs all samples in one table, with "
        "a column for each, such as their counts. To score one column, name it in --keep-columns."
    )
