"""A strategy for indexes on many calendars, with pandas' own ranges as the truth."""

import datetime

import numpy as np
import pandas as pd
from dateutil.relativedelta import FR
from hypothesis import strategies as st

HOLIDAYS = ["2018-11-06", "2018-11-22", "2018-11-30", "2018-12-25", "2019-01-01", "2021-05-31"]
SUNDAY_TO_THURSDAY = np.busdaycalendar("1111001", HOLIDAYS)
PERIODS = ["M", "2M", "Q", "Q-MAR", "Q-NOV", "2Q-JUN", "Y", "Y-JUN", "3Y-SEP", "W", "W-WED", "D"]
PERIODS += ["3D", "h", "15min"]
OFFSETS = [
    *("MS", "ME", "2MS", "BME", "SMS", "QS", "QS-DEC", "QE", "QE-MAR", "BQE-NOV", "YS", "YE-JUN"),
    *("W-FRI", "2W", "WOM-3FRI", "D", "3D", "B", "2B", "h", "90min", "20s", "bh"),
    pd.DateOffset(months=1),
    pd.DateOffset(months=1, day=1, weekday=FR(2)),
    pd.offsets.Easter(),
    pd.offsets.FY5253Quarter(weekday=5, startingMonth=1),
    pd.offsets.MonthEnd(normalize=True),
    pd.offsets.BusinessHour(start=["08:00", "13:00"], end=["12:00", "16:00"]),
    pd.offsets.CustomBusinessDay(holidays=HOLIDAYS),
    pd.offsets.CustomBusinessDay(2, weekmask="Mon Wed Sat"),
    pd.offsets.CustomBusinessDay(calendar=SUNDAY_TO_THURSDAY),
    pd.offsets.CustomBusinessHour(calendar=SUNDAY_TO_THURSDAY, start="10:00"),
    pd.offsets.CustomBusinessMonthEnd(calendar=SUNDAY_TO_THURSDAY),
    pd.offsets.CustomBusinessMonthBegin(holidays=HOLIDAYS),
]
ZONES = [None, "UTC", "America/New_York", "Australia/Lord_Howe", "Europe/London"]
ZONES += [datetime.timezone(-datetime.timedelta(hours=3, minutes=30))]
# Each is just before a change of the clocks in one of the zones.
STARTS = ["2018-11-03", "2018-10-27", "2019-03-09", "2019-04-06"]
LENGTH, SAMPLE = 45, 20


def periods(freq):
    return st.sampled_from([*STARTS, "1500-01-01", "2400-02-29"]).map(
        lambda start: pd.period_range(pd.Period(start, freq), periods=LENGTH)
    )


@st.composite
def dates(draw, freq):
    start, zone = draw(st.sampled_from(STARTS)), draw(st.sampled_from(ZONES))
    unit = draw(st.sampled_from(["ns", "us", "s"]))
    if zone is not None and freq in ("YS", "YE-JUN", pd.offsets.Easter()):
        start = "1975-01-01"  # pytz knows no change of the clocks after 2037
    return pd.date_range(start, periods=LENGTH, freq=freq, tz=zone, unit=unit)


CALENDARS = {
    **{f"periods {freq}": periods(freq) for freq in PERIODS},
    **{f"dates {n} {getattr(f, 'freqstr', f)}": dates(f) for n, f in enumerate(OFFSETS)},
}
