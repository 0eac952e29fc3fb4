"""The US House of Representatives on Twitter in 2022: posts by day, and who follows whom.

A member is included if both sources cover the account, and it posted at least 20 times; the two
with the largest follow lists are left out. The gold standard is observed influence: retweets,
quotes, replies and mentions. The follow lists postdate the posts. Three states are model-labelled.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from jmodnet.datasets import tables
from jmodnet.datasets.source import UNSTATED, Source
from jmodnet.datasets.tables import PAIR

_POSTS, _INFLUENCE = "congress_tweet_ids", "congress_network_data.json"
_FOLLOWS, _PARTIES = "V0.[12]/*.txt", "handles_party.txt"
_STATES = "data/congress_twitter_117th_combined.csv"
_UNLISTED_STATES = {"RepMcEachin": "VA", "RepTedDeutch": "FL", "RepWalorski": "IN"}
_TWITTER_EPOCH_MS = 1288834974657

SOURCES = {
    "fink": Source(
        "gsprint23/CongressionalTwitterNetwork",
        "205ca40d973e13944051e1e44240d005a9b1a1bc",
        (_POSTS, _INFLUENCE),
        "Posts and influence: Fink et al. 2023, Data in Brief",
        "MIT",
    ),
    "following": Source(
        "okeneo/USCongressFollowingSet",
        "6421190c0a91670eb2e42b78c81eee0b979b50dd",
        (_FOLLOWS, _PARTIES),
        "Follow lists and parties",
        UNSTATED,
        but_for=("V0.1/EleanorNorton.txt", "V0.2/RepJudyChu.txt"),
    ),
    "states": Source(
        "4Freye/IIT-twitter",
        "2b8eca5bbd6b56cc6182656bbc56a63659870486",
        (_STATES,),
        "States: the library of UC San Diego",
        UNSTATED,
    ),
}
CHECKSUM = "7a8771e21547df3868cc1134badeb602a4d8b2411a041bcbe164fc171b7a9ff1"


def build(fink: Path, following: Path, states: Path) -> dict[str, pd.DataFrame]:
    accounts = [json.loads(path.read_text("latin-1")) for path in following.glob(_FOLLOWS)]
    handles = {account["id"]: account["username"] for account in accounts}
    events = _posts(fink, handles)
    activity = pd.crosstab(events["node"], events.pop("day")).rename_axis(columns=None)
    members = activity.index
    follows = pd.DataFrame(
        [(handles.get(f["id"]), a["username"]) for a in accounts for f in a["following"]],
        columns=PAIR,
    )
    found = json.loads((fink / _INFLUENCE).read_text("utf-8"))[0]
    spelled = dict(zip(members.str.lower(), members, strict=True))
    names = [spelled.get(name.lower()) for name in found["usernameList"]]
    acts = [
        (name, names[other], "Fink2023", round(weight, 5))
        for name, others, weights in zip(names, found["outList"], found["outWeight"], strict=True)
        for other, weight in zip(others, weights, strict=True)
    ]
    gold = pd.DataFrame(acts, columns=[*PAIR, "source", "weight"])
    return {
        "events.tsv.gz": events,
        "activity.tsv.gz": activity,
        "expression.tsv.gz": tables.expression(np.log2(1 + activity), "node"),
        "network.tsv": tables.links(follows[follows["regulator"].isin(members)], members),
        "gold.tsv": tables.links(gold[gold["regulator"].isin(members)], members),
        "labels.tsv": _labels(following, states, members),
    }


def _posts(fink: Path, handles: dict[str, str]) -> pd.DataFrame:
    """A post's id holds its time. The first and last days, in New York, are partial."""
    posts = [
        (handles[account], (int(post) >> 22) + _TWITTER_EPOCH_MS)
        for path in (fink / _POSTS).glob("*_tweets.txt")
        if (account := path.name.partition("_")[0]) in handles
        for post in path.read_text().split()
    ]
    table = pd.DataFrame(posts, columns=["node", "ms"]).sort_values(["ms", "node"])
    times = pd.to_datetime(table.pop("ms"), unit="ms", utc=True).dt
    table["timestamp"] = times.strftime("%Y-%m-%dT%H:%M:%SZ")
    table["day"] = times.tz_convert("America/New_York").dt.date
    table = table[table["day"].between(table["day"].min(), table["day"].max(), "neither")]
    return table[table.groupby("node")["day"].transform("size") >= 20]


def _labels(following: Path, states: Path, members: pd.Index) -> pd.DataFrame:
    lines = (following / _PARTIES).read_text("utf-8").splitlines()
    party = {handle.lower(): letter for handle, letter in map(str.split, lines)}
    listed = pd.read_csv(states / _STATES)
    handles = listed["Link"].str.extract(r"twitter.com/(\w+)")[0].str.lower()
    state = dict(zip(handles, listed["State "].str.strip(), strict=True))
    state |= {handle.lower(): code for handle, code in _UNLISTED_STATES.items()}
    lower = members.str.lower()
    return pd.DataFrame({"party": lower.map(party), "state": lower.map(state)}, members)
