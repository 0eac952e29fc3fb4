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


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("user,date,time\na,2022-02-10,17:05:00\n", {}),
        ("time,user,day\n5:05 PM,a,2022-02-10\n", {}),
        ("user,date,hour\na,2022-02-10,17\n", {}),
        ("a,2022-02-10,17:05\n", {}),
        ("user,date,time\na,2022-02-10,18:05:00+01:00\n", {}),
        ("user,date,time\na,10/02/2022,17:05\n", {"time_format": "%d/%m/%Y"}),
        ("user,date,time\na,10/02/2022,17:05\n", {"time_format": "%d/%m/%Y %H:%M"}),
        ("user,date,time\na,10 Feb 2022,17:05\n", {"time_format": "%d %b %Y"}),
        ("user,date,time\na,2022-02-10,17:05\n", {"columns": "user,date"}),
        ("id,created_at,screen_name\n9,Thu Feb 10 18:05:00 +0100 2022,a\n", {}),
        ('from_user,date\na,"Thu, 10 Feb 2022 17:05:00 GMT"\n', {}),
    ],
)
def test_times_in_two_columns_or_with_the_name_of_a_month(tmp_path, content, options):
    table = bin_events(write(tmp_path, "e.csv", content), Notes(), window="1h", **options)
    assert table.to_dict("records") == [{"node": "a", "2022-02-10T17:00:00+00:00": 1}]


def test_doubtful_nodes_are_named():
    for names, warning in (["ann", "Ann", "ann"], "ann and Ann"), (range(9), "events' own ids"):
        bin_events([(name, "2022-02-10") for name in names], notes := Notes())
        assert warning in notes.warnings[0]


def test_a_duration_is_no_time_of_day(tmp_path):
    path = write(tmp_path, "e.csv", "user,date,duration\na,2022-02-10,17:05\n")
    assert list(bin_events(path, Notes(), window="1h")) == ["node", "2022-02-10T00:00:00+00:00"]


def test_a_count_may_be_written_as_a_float(tmp_path):
    def total(*cells):
        rows = "".join(f"a,2022-02-10,{cell}\n" for cell in cells)
        return bin_events(write(tmp_path, "e.csv", "user,date,count\n" + rows), Notes()).iloc[0, 1]

    assert total("1.0", "2", "1e+05") == 100_003
    for cell in "1.5", "1.000", "-1":
        with pytest.raises(InputError, match="not a count"):
            total(cell)
