import gzip

import pytest

from jmodnet import InputError
from jmodnet.cli import main
from jmodnet.readers.events import bin_events
from jmodnet.readers.notes import Notes
from tests.readers.forms import write


def counts(times, **options):
    table = bin_events([("NA", time) for time in times], Notes(), **options).set_index("node")
    return table.loc["NA"].to_dict()


@pytest.mark.parametrize(
    "time",
    [
        "2022-03-14T03:30:00Z",
        "2022-03-14 03:30:00 UTC",
        "2022-03-14T09:00:00.5+0530",
        "2022-03-13 23:30",
        "2022-03-13",
        "1647228600",
        "1647228600000",
    ],
)
def test_spellings_of_a_late_evening_in_new_york(time):
    assert counts([time], timezone="America/New_York") == {"2022-03-13": 1}


def test_days_follow_the_clock_change_and_empty_ones_are_kept():
    times = ["2022-03-12T04:59Z", "2022-03-14T03:59Z", "2022-03-14T04:00Z", "2022-03-14 00:00"]
    expected = {"2022-03-11": 1, "2022-03-12": 0, "2022-03-13": 1, "2022-03-14": 2}
    assert counts(times, timezone="America/New_York") == expected


def test_the_hour_that_repeats_is_two_windows():
    found = counts(["2022-11-06T05:30Z", "2022-11-06T06:30Z"], window="1h", timezone="US/Eastern")
    assert found == {"2022-11-06T01:00:00-04:00": 1, "2022-11-06T01:00:00-05:00": 1}


def test_weeks_start_on_monday_and_months_on_the_first():
    times = ["2022-01-30", "2022-01-31", "2022-02-01"]
    assert counts(times, window="1W") == {"2022-01-24": 1, "2022-01-31": 2}
    assert counts(times, window="1M") == {"2022-01": 2, "2022-02": 1}
    assert counts(times, window="2D") == {"2022-01-30": 2, "2022-02-01": 1}


def test_the_order_of_day_and_month_is_never_guessed():
    with pytest.raises(InputError, match=r'line 1: "01/02/2022".*--time-format'):
        counts(["01/02/2022"])
    assert counts(["01/02/2022"], time_format="%d/%m/%Y") == {"2022-02-01": 1}


def test_columns_are_found_by_title_or_named(tmp_path):
    path = write(tmp_path, "e.csv", "id,created_at,user,count,to\n9,2022-01-01,007,3,b\n")
    assert bin_events(path, Notes()).to_numpy().tolist() == [["007", 3]]
    assert bin_events(path, Notes(), columns="to,2").to_numpy().tolist() == [["b", 1]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "1m"}, "--window"),
        ({"window": "0D"}, "--window"),
        ({"timezone": "Mars/Olympus"}, "--timezone"),
        ({"time_format": "%Q"}, "--time-format"),
        ({"window": "1s"}, "longer --window"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        counts(["2022-01-01", "2022-06-01"], **options)


def test_the_command_reproduces_the_published_activity(real_data, tmp_path):
    folder, out = real_data / "congress_twitter", tmp_path / "activity.tsv.gz"
    events = str(folder / "events.tsv.gz")
    assert main(["bin", events, "--timezone", "America/New_York", "--out", str(out)]) == 0
    assert gzip.decompress(out.read_bytes()) == gzip.decompress((folder / out.name).read_bytes())
