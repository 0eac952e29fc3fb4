"""Count (node, timestamp) events in windows of local time."""

import re
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from jmodnet import machine
from jmodnet.errors import InputError
from jmodnet.readers.headers import headed
from jmodnet.readers.matching import commonest_spellings
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.tables import Table, read_table
from jmodnet.readers.text import NODE_TITLES, as_text, keyword, words

MAX_WINDOWS = 100_000

# In a list of posts, "id" is the post's.
_PEOPLE = words("node user username screenname handle account author userid userscreenname")
_PEOPLE += (*words("authorusername authorid fromuser sender"), *NODE_TITLES)
_TIME_TITLES = words("timestamp datetime createdat createdutc created date time ts when")
_COUNT_TITLES = words("count counts events n")
_WINDOW = re.compile(r"([1-9][0-9]{0,5})? ?(s|min|[hH]|[dD]|[wW]|M)")
_SECONDS = {"s": 1, "min": 60, "h": 3600}
_OFFSET = r":\d\d(?:[.,]\d+)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_CLOCK = r"(?i)^(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?)? ?([ap]m)?( ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?))?$"
_CLOCK_TITLE = "(local|post|tweet)?(time|hour|clock|uhrzeit)"
_DATE = r"\d+[-/.]\w+[-/.]\d+|(19|20)\d{6}|[^:]*[ -](19|20)\d\d"
# Twitter's form, e-mail's and a spreadsheet's. A month's name leaves no doubt about the order.
_WORDED = ("%a %b %d %H:%M:%S %z %Y", "%a, %d %b %Y %H:%M:%S %z", "%d %b %Y %H:%M:%S", "%d %b %Y")
_COUNT = re.compile(r"[0-9]{1,12}([.,]0{1,2}|[.,]0{4,})?|[0-9](\.[0-9]+)?[eE]\+?0?[0-9]")
_FIRST, _LAST = pd.Timestamp("1700-01-01", tz="UTC"), pd.Timestamp("2200-01-01", tz="UTC")


def bin_events(
    source: Any,
    notes: Notes,
    *,
    window: str = "1D",
    timezone: str = "UTC",
    time_format: str | None = None,
    columns: str | None = None,
) -> pd.DataFrame:
    """Return a column "node", then the counts in every window from the first event to the last."""
    if not (parsed := _WINDOW.fullmatch(window)):
        raise InputError(
            f'--window "{window}" is not a length. Write a number and s, min, h, D (days), '
            "W (weeks) or M (months), such as 6h or 1D."
        )
    try:
        zone = ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'--timezone "{timezone}" is unknown. Use a name such as UTC or America/New_York.'
        ) from None
    body, node, time, count = _choose_columns(read_table(source, "events", notes), columns)
    label, (date, clock) = body.label, _date_and_clock(body, time)
    names, cells = np.array(body.column(node), object), np.array(body.column(date), object)
    if clock is not None:
        cells, time_format = _with_clock(cells, body.column(clock), time_format)
    roles = {node: "nodes", date: "times", clock: "times of day", count: "counts"}
    shown = (f"{role} are in {body.title(j)}" for j, role in roles.items() if j is not None)
    notes.say(f"{label}: {', '.join(shown)} (--columns).")
    body.account(notes, roles)
    zones = body.find(words("timezone tz utcoffset zone"))
    if zones is not None and len(cells) and re.fullmatch(r"[^+]*:\d\d", cells[0]):
        notes.warn(
            f"{label}: {body.title(zones)} was not used. Give the zone as --timezone, or write "
            "each time's offset after it."
        )
    complete = (names != "") & ~np.isin(cells, ["", "NA", "NaT"])
    notes.drop("events_without_a_node_or_time", (~complete).sum())
    if not complete.any():
        raise InputError(f"{label} has no line with both a node and a time. See --columns.")
    body = body.select(complete)
    times = _read_times(pd.Series(cells[complete], dtype=object), body, zone, time_format, notes)
    index, labels = _windows(times, int(parsed[1] or 1), parsed[2], label)
    codes, nodes = pd.factorize(names[complete], sort=True)
    _warn_of_nodes(nodes.tolist(), len(body), label, notes)
    machine.check_matrix(label, len(nodes), len(labels), "Use a longer --window.")
    weights = None if count is None else _read_counts(body, count)
    counts = np.bincount(codes * len(labels) + index, weights, len(nodes) * len(labels))
    result = pd.DataFrame(counts.astype(np.int64).reshape(len(nodes), -1), columns=labels)
    result.insert(0, "node", nodes)
    notes.say(
        f"{counted(int(counts.sum()), 'event')} of {counted(len(nodes), 'node')} in "
        f"{counted(len(labels), 'window')}, {labels[0]} to {labels[-1]} ({timezone})."
    )
    return result


def _choose_columns(table: Table, columns: str | None) -> tuple[Table, int, int, int | None]:
    body = headed(table, {*_PEOPLE, *_TIME_TITLES})
    if not body.header and len(body) and not re.search(r"\d", "".join(body.row(0))):
        body = body.under(0)
    if columns is not None:
        asked = [body.named(as_text(c), "--columns") for c in columns.split(",")]
        if len(asked) not in (2, 3):
            raise InputError(f"--columns must be NODE,TIME[,COUNT], not {columns!r}.")
        return body, asked[0], asked[1], asked[2] if len(asked) == 3 else None
    time = body.find(_TIME_TITLES)
    node = body.find(_PEOPLE, time)
    if len(body.header) > 2 and None in (node, time):
        raise InputError(f"{table.label}: name the columns to use with --columns NODE,TIME.")
    if time is None:
        dated = len(body) > 0 and bool(re.match(r"\d{4}-\d\d-", body.row(0)[0]))
        time = int(not dated) if node is None else int(node == 0)
    node = int(time == 0) if node is None else node
    return body, node, time, body.find(_COUNT_TITLES)


def _date_and_clock(body: Table, time: int) -> tuple[int, int | None]:
    """A time may fill two columns. Under a title such as "duration", 03:20 is no time of day."""
    head = body.head()

    def all_match(j: int, pattern: str) -> bool:
        given = [cell for cell in head.column(j) if cell not in ("", "NA")]
        return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in given) > len(given)

    keys = [keyword(title) for title in body.titles]
    dates = [j for j in range(len(keys)) if all_match(j, _DATE)]
    clocks = [j for j in range(len(keys)) if all_match(j, _CLOCK)]
    clocks = [j for j in clocks if keys[j] in ("hour", "hours") or all_match(j, ".*:.*")]
    beside = [time] if body.header else [time, *(j + 1 for j in dates)]
    clocks = [j for j in clocks if j in beside or re.match(_CLOCK_TITLE, keys[j])]
    if dates and time in clocks:
        return min(dates, key=lambda j: abs(j + 1 - time)), time
    if clocks and time in dates:
        return time, min(clocks, key=lambda j: abs(j - 1 - time))
    return time, None


def _with_clock(
    dates: np.ndarray, clocks: list[str], time_format: str | None
) -> tuple[np.ndarray, str | None]:
    """Return whole times, and their format; the one given may be of the dates alone."""

    def in_full(clock: str) -> str:
        if not (parts := re.fullmatch(_CLOCK, clock)) or (parts[3] and int(parts[1]) > 12):
            return clock
        hour = int(parts[1]) % 12 + 12 * (parts[3].lower() == "pm") if parts[3] else int(parts[1])
        return f"{hour:02}{((parts[2] or '') + ':00:00')[:6]}{parts[4] or ''}"

    if time_format is None or not re.search("%[HITRX]", time_format):
        clocks = list(map(in_full, clocks))
        time_format = time_format and f"{time_format} %H:%M:%S"
    pairs = zip(dates, clocks, strict=True)
    whole = ["" if {date, clock} & {"", "NA"} else f"{date} {clock}" for date, clock in pairs]
    return np.array(whole, object), time_format


def _warn_of_nodes(nodes: list[str], events: int, label: str, notes: Notes) -> None:
    spelled = commonest_spellings(dict.fromkeys(nodes, 1))
    if twins := [f"{name} and {twin}" for name, twin in spelled.items() if name != twin]:
        notes.warn(
            f"{label}: these names are nearly the same, and were counted apart: {examples(twins)}. "
            "If they are one, spell them alike."
        )
    if len(nodes) == events > 5:
        notes.warn(
            f"{label}: no node has two events, so {examples(nodes)} may be the events' own ids. "
            "Name the column of the nodes with --columns NODE,TIME."
        )


def _read_counts(body: Table, column: int) -> np.ndarray:
    cells = body.column(column)
    for i, cell in enumerate(cells):
        if not _COUNT.fullmatch(cell) or float(cell.replace(",", ".")) % 1:
            raise InputError(f'{body.place(i)}: "{cell[:50]}" is not a count of events.')
    return np.array([int(float(cell.replace(",", "."))) for cell in cells])


def _read_times(
    cells: pd.Series, body: Table, zone: ZoneInfo, time_format: str | None, notes: Notes
) -> pd.DatetimeIndex:
    first = re.sub("GMT|UTC", "+0000", cells[0])
    for form in () if time_format else _WORDED:
        if pd.notna(pd.to_datetime(first, format=form, errors="coerce")):
            cells, time_format = cells.str.replace("GMT|UTC", "+0000", regex=True), form
    if time_format is None and cells.str.fullmatch(r"[0-9]{9,10}(\.[0-9]+)?|[0-9]{12,13}").all():
        seconds = cells.astype(float)
        seconds = seconds.where(seconds < 1e11, seconds / 1000).clip(upper=9e9) // 1
        times = pd.to_datetime(seconds, unit="s", utc=True)
        absolute = np.ones(len(cells), bool)
        notes.say(f"{body.label}: times are seconds or milliseconds since 1970.")
    elif time_format is None:
        year_first = cells.str.match(r"\d{4}\D\d|\d{8}(?:[T ]|$)")
        spelled = cells.str.replace(r" UTC$", "Z", regex=True).where(year_first)
        times = pd.to_datetime(spelled, format="ISO8601", utc=True, errors="coerce")
        absolute = cells.str.contains(_OFFSET + r"|\dZ$").to_numpy(bool)
    else:
        try:
            times = pd.to_datetime(cells, format=time_format, utc=True, errors="coerce")
        except (ValueError, re.error) as error:
            raise InputError(f"--time-format cannot be used: {error}") from None
        absolute = np.full(len(cells), "%z" in time_format.lower() or time_format.endswith("Z"))
    if (bad := ~times.between(_FIRST, _LAST).to_numpy(bool)).any():
        i = int(bad.argmax())
        raise InputError(
            f'{body.place(i)}: "{cells[i][:50]}" is not a time like '
            f"{time_format or '2022-02-10T05:08:25Z'}. Correct it, or give its form, such as "
            '--time-format "%d/%m/%Y %H:%M"; the order of day and month is never guessed.'
        )
    instants = pd.DatetimeIndex(times).as_unit("s").tz_convert(zone)
    if absolute.all():
        return instants
    notes.say(f"{body.label}: times without an offset were read as {zone.key} (--timezone).")
    return instants.where(absolute, _localise(instants.tz_convert(None), zone))


def _localise(clock: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """A clock time that occurs twice is the first; one that is skipped is the next that exists."""
    return clock.tz_localize(zone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward")


def _windows(
    times: pd.DatetimeIndex, size: int, unit: str, label: str
) -> tuple[np.ndarray, list[str]]:
    """Return each event's window, and the windows' names.

    Days, weeks and months follow the local calendar. Shorter windows have equal lengths, counted
    from the first day's midnight.
    """
    clock = times.tz_localize(None).to_numpy()
    if unit.lower() in _SECONDS:
        origin = _localise(pd.DatetimeIndex([clock.min()]).normalize(), times.tz)[0]
        step = size * _SECONDS[unit.lower()]
        index = (times - origin).total_seconds().to_numpy().astype(np.int64) // step
    else:
        dates = clock.astype("datetime64[M]" if unit == "M" else "datetime64[D]")
        origin, weeks = dates.min(), unit.lower() == "w"
        if weeks:
            origin -= np.timedelta64(pd.Timestamp(origin).weekday(), "D")
        step = size * (7 if weeks else 1)
        index = (dates - origin).astype(np.int64) // step
    first, last = int(index.min()), int(index.max())
    if last - first >= MAX_WINDOWS:
        raise InputError(
            f"{label} runs from {times.min()} to {times.max()}, which is {last - first + 1:,} "
            f"windows; the limit is {MAX_WINDOWS:,}. Use a longer --window, or remove stray times."
        )
    offsets = np.arange(first, last + 1) * step
    if unit.lower() in _SECONDS:
        return index - first, [t.isoformat() for t in origin + pd.to_timedelta(offsets, unit="s")]
    starts = (origin.astype(np.int64) + offsets).astype(origin.dtype)
    return index - first, [str(date) for date in starts]
