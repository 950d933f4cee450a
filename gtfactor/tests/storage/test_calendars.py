import copy
import datetime
import time
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_index_equal

from gtfactor import load
from gtfactor.dates.inference import infer_calendar
from gtfactor.panel.labels import Labels
from gtfactor.storage import index_codec as codec
from gtfactor.storage.archive import read_archive, write_archive
from gtfactor.tests.calendars import CALENDARS, LENGTH, SAMPLE, SUNDAY_TO_THURSDAY
from gtfactor.tests.dates.test_calendar import bare, fit

ORDINARY = (ValueError, TypeError, KeyError)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("calendars") / "fit.gtf"


def encode(index, freq=None):
    calendar = codec.encode_calendar(infer_calendar(index, freq))
    return {"index": codec.encode_index(index), "calendar": calendar}


def decode(content):
    index = codec.decode_index(content["index"])
    return Labels(index, pd.Index(["a"]), codec.decode_calendar(content["calendar"]), True)


@pytest.mark.parametrize("calendar", CALENDARS)
@settings(max_examples=4)
@given(data=st.data())
def test_calendars_come_back_whole(path, calendar, data):
    index = data.draw(CALENDARS[calendar])
    write_archive(encode(index[:SAMPLE]), path)
    labels = decode(read_archive(path))
    assert_index_equal(labels.index, index[:SAMPLE], exact=True)
    assert labels.index.freq == index.freq
    assert labels.calendar == infer_calendar(index[:SAMPLE])
    future = labels.future(LENGTH - SAMPLE)
    assert (future.dtype, future.tolist()) == (index.dtype, index[SAMPLE:].tolist())


LOSSY = [
    pd.offsets.CustomBusinessDay(calendar=SUNDAY_TO_THURSDAY),
    pd.offsets.CustomBusinessDay(2, calendar=np.busdaycalendar("1111111")),
    pd.offsets.CustomBusinessHour(calendar=SUNDAY_TO_THURSDAY),
    pd.offsets.CustomBusinessMonthEnd(calendar=SUNDAY_TO_THURSDAY),
    pd.offsets.BusinessDay(offset=datetime.timedelta(minutes=5)),
    pd.offsets.CustomBusinessDay(weekmask="Mon Sat"),
]


@pytest.mark.parametrize("freq", LOSSY, ids=str)
@pytest.mark.parametrize("given_apart", [False, True])
def test_what_early_files_left_out_is_read_from_the_dates(path, freq, given_apart):
    index = pd.date_range("2018-10-01", periods=95, freq=freq)[:90]
    (fit(bare(index[:60]), freq=freq) if given_apart else fit(index[:60])).save(path)
    assert load(path).forecast(30).index.equals(index[60:])
    content = encode(bare(index[:60]), freq) if given_apart else encode(index[:60])
    for offset in filter(None, [content["index"]["freq"], content["calendar"]["rule"]]):
        for key in offset.keys() - {"class", "n", "settings"}:
            del offset[key]
    labels = decode(content)
    assert labels.future(30).equals(index[60:])
    if not given_apart and not freq.offset:
        assert labels.index.freq.calendar.weekmask.tolist() == freq.calendar.weekmask.tolist()


def test_dates_that_left_their_frequency_behind():
    index = pd.date_range("2018-10-20", periods=30, tz="UTC").tz_convert("America/New_York")
    assert codec.decode_index(codec.encode_index(index)).equals(index)


@pytest.mark.parametrize(
    "zone", [tz.gettz("Europe/London"), datetime.timezone(datetime.timedelta(seconds=-3725))]
)
def test_unusual_zones(zone):
    assert codec.decode_zone(codec.encode_zone(SimpleNamespace(tz=zone))) == zone


def test_tuples_beside_long_text():
    index = pd.MultiIndex([[(1, 2), "x" * 10**5], [7]], [[0, 1], [0, 0]], names=["a", "b"])
    assert_index_equal(codec.decode_index(codec.encode_index(index)), index)


def test_what_would_not_come_back_is_not_saved():
    class Fortnight(pd.DateOffset):
        pass

    with pytest.raises(TypeError, match=r"frequency .* cannot be saved"):
        encode(pd.date_range("2020", periods=9, freq=Fortnight(days=14)))
    with pytest.raises(TypeError, match="has no name"):
        codec.encode_zone(SimpleNamespace(tz=tz.tzstr("EST5EDT")))


def offset(kind, n=1, shift=0, **settings):
    return {"class": kind, "n": n, "shift": shift, "normalize": False, "settings": settings}


HUGE_RANGE = {"kind": "range", "range": [0, 4 * 10**8, 1], "name": None}
NONSENSE = [
    *(None, True, 0, -1, 2.5, float("nan"), 10**5, 10**9, 2**63 - 1, 10**30, [], {}, [[1]], [0, 0]),
    *("", "x" * 10_000, "none", "range", "period", "months", "offset", "multi", "objects", "Tick"),
    *("BaseOffset", "Nano", "Easter", "__name__", "America", "dateutil/x", "0000000", "99999999Y"),
    *(np.zeros((2, 2)), np.array([2**62]), np.array(["NaT"], "M8[s]"), np.empty(10**12, "V0")),
    *(HUGE_RANGE, [HUGE_RANGE], {"index": HUGE_RANGE}, {"decimal": "x"}, {"interval": [1]}),
]
WHOLE = [
    encode(index)
    for index in (
        pd.date_range("2018-11-01", periods=20, freq=LOSSY[2], tz="Europe/Paris"),
        pd.date_range("2018-11-01", periods=20, freq=LOSSY[3]),
        pd.date_range("2018-11-01", periods=20, freq=pd.DateOffset(months=1)),
        bare(pd.date_range("2018", periods=20, freq="BME")),
        pd.date_range("2018", periods=20, freq="B"),
        pd.period_range("2018", periods=20, freq="Q-MAR"),
        pd.RangeIndex(20),
        pd.MultiIndex.from_arrays([pd.Categorical(list("ab")), [(1, 2), pd.Timestamp("2000")]]),
    )
]


def places(content):
    if isinstance(content, dict | list):
        for key in content if isinstance(content, dict) else range(len(content)):
            yield content, key
            yield from places(content[key])


@settings(max_examples=400)
@given(st.integers(0, len(WHOLE) - 1), st.integers(0, len(NONSENSE) - 1), st.data())
def test_damage_fails_fast_or_does_no_harm(whole, nonsense, data):
    content = copy.deepcopy(WHOLE[whole])
    spots = list(places(content))
    holder, key = spots[data.draw(st.integers(0, len(spots) - 1))]
    holder[key] = NONSENSE[nonsense]
    began = time.process_time()
    with suppress(*ORDINARY):
        assert len(decode(content).future(3)) == 3
    assert time.process_time() - began < 2


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("index", {"zone": "dateutil//some/file"}, "no valid name"),
        ("index", {"zone": "../UTC"}, "no valid name"),
        ("index", {"kind": "other"}, "no known kind"),
        ("index", {"values": [1, 2]}, "not an array"),
        ("index", {"kind": "range", "range": [0, 10**15, 1]}, "longer than any panel"),
        ("index", {"kind": "multi", "levels": [HUGE_RANGE]}, "too long"),
        ("index", {"kind": "period", "freq": "1" * 99}, "no valid frequency"),
        ("index", {"name": {"index": HUGE_RANGE}}, "not a date or a duration"),
        ("index", {"name": {"decimal": "x"}}, "cannot be read"),
        ("index", {"freq": offset("DateOffset", days=9, day=1, microseconds=1)}, "impossible"),
        ("index", {"freq": offset("BusinessDay", shift=1 - 86_400 * 10**6)}, "impossible"),
        ("index", {"freq": offset("BusinessDay", offset=1)}, "never saved"),
        ("index", {"freq": offset("BusinessHour", 10**12)}, "impossible"),
        ("index", {"freq": offset("BusinessHour", start=[np.empty(10**12, "V0")])}, "not a week"),
        ("index", {"freq": offset("__name__")}, "not a date offset"),
        ("calendar", {"rule": offset("Day", -1)}, "rule is impossible"),
        ("calendar", {"kind": "months", "rule": 32}, "rule is impossible"),
        ("calendar", {"step": 0}, "step is impossible"),
        ("calendar", {"kind": "period", "rule": None}, "cannot continue"),
    ],
)
def test_damage_is_named(part, change, message):
    content = copy.deepcopy(WHOLE[0])
    content[part].update(change)
    with pytest.raises(ORDINARY, match=message):
        decode(content)
