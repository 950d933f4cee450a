"""Unadjusted panels, hourly to quarterly: accuracy and time, beside statsforecast if installed."""

import argparse
import json
import time
import warnings
from functools import cache, partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.common import OUTPUT, publish, short
from gtfactor import GTFactorModel
from gtfactor.tests.panels import data_file

PEERS = ("MSTL", "AutoETS", "AutoTheta")
LONGEST_ETS_SEASON = 24


class Race(NamedTuple):
    """A panel; its periods, of which the naive forecast repeats the first; and the origins."""

    levels: pd.DataFrame
    periods: tuple[int, ...]
    steps: int
    spacing: int
    count: int

    @property
    def origins(self):
        return len(self.levels) - self.steps - self.spacing * np.arange(self.count)[::-1]


def table(name):
    return pd.read_csv(data_file(f"{name}.csv"), index_col=0, parse_dates=True)


@cache
def races():
    shops, rides = table("australian_retail")["1990":], table("chicago_ridership")
    walkers = table("melbourne_pedestrians")["2016-01-04":"2016-09-25"].iloc[:, 1:]
    return {
        "Retail, monthly": Race(shops.dropna(axis=1), (12,), 12, 17, 8),
        "Tourism, quarterly": Race(table("australian_tourism"), (4,), 4, 3, 8),
        "Rides, weekly": Race(rides[:"2016-08-14"].resample("W").sum(), (52,), 26, 23, 10),
        "Rides, daily": Race(rides["2009":], (7, 365), 56, 61, 12),
        "Pedestrians, hourly": Race(walkers.ffill(), (168, 24), 168, 269, 12),
    }


def ours(past, race, **options):
    found = GTFactorModel.from_levels(past, **options).fit().get_forecast(race.steps)
    bands = found.conf_int()
    return found.predicted_mean, bands["lower"], bands["upper"]


def peer(name, past, race):
    from statsforecast import models

    period = race.periods[0]
    if name == "MSTL":
        period = sorted(race.periods)
    model = getattr(models, name)(season_length=period)
    found = [model.forecast(y, race.steps, level=[95]) for y in past.to_numpy(float).T]
    return [np.column_stack([one[key] for one in found]) for key in ("mean", "lo-95", "hi-95")]


def scores(race, forecaster):
    """Return the mean and the worst ratio to the seasonal naive, the coverage and the seconds."""
    values, ahead = race.levels.to_numpy(), np.arange(race.steps)
    actual = values[race.origins[:, None] + ahead]
    naive = values[race.origins[:, None] - race.periods[0] + ahead % race.periods[0]]
    found, seconds = [], []
    for origin in race.origins:
        start = time.process_time()
        found.append(np.array(forecaster(race.levels[:origin], race), float))
        seconds.append(time.process_time() - start)
    points, lower, upper = np.swapaxes(found, 0, 1)
    ratios = np.mean((actual - points) ** 2, (0, 1)) / np.mean((actual - naive) ** 2, (0, 1))
    covered = np.mean((lower <= actual) & (actual <= upper))
    return stats.gmean(ratios), ratios.max(), covered, np.median(seconds)


def peer_scores(title, name):
    """Return a peer's scores, or None. They take long, so they are kept until they are deleted."""
    race, path = races()[title], OUTPUT / "season_peers.json"
    kept = json.loads(path.read_text()) if path.exists() else {}
    is_able = name != "AutoETS" or race.periods[0] <= LONGEST_ETS_SEASON
    if (key := f"{title}: {name}") not in kept and is_able and find_spec("statsforecast"):
        kept[key] = scores(race, partial(peer, name))
        path.write_text(json.dumps(kept))
    return kept.get(key)


def accuracy():
    rows, times = [], []
    for title, race in races().items():
        score, worst, covered, seconds = scores(race, ours)
        peers = [peer_scores(title, name) for name in PEERS]
        cells = ["" if found is None else short(found[0]) for found in peers]
        rows.append([title, short(score), *cells, short(worst), short(covered)])
        cells = ["" if found is None else f"{found[3]:.1f}" for found in peers]
        times.append([title, "{:,} by {}".format(*race.levels.shape), f"{seconds:.2f}", *cells])
    publish(OUTPUT, "seasons", ["", "from_levels", *PEERS, "Worst series", "Coverage"], rows)
    publish(OUTPUT, "season_times", ["", "Dates by series", "from_levels", *PEERS], times)


def scaling():
    rng, rows = np.random.default_rng(0), []

    def seconds(nobs, width):
        hours = pd.date_range("2020", periods=nobs, freq="h")
        usual = 50 + 20 * np.sin(np.pi * hours.hour / 12) - 10 * (hours.day_of_week > 4)
        data = pd.DataFrame(usual.to_numpy()[:, None] + rng.normal(size=(nobs, width)), hours)
        start = time.process_time()
        ours(data, Race(data, (), 24, 0, 0))
        return time.process_time() - start

    for shape in ((1500, 20), (15_000, 20), (20_000, 20), (1500, 200)):
        rows.append(["{:,} by {}".format(*shape), f"{min(seconds(*shape) for _ in range(3)):.2f}"])
    publish(OUTPUT, "season_scaling", ["Hours by series", "Seconds"], rows)


def picture():
    from matplotlib import pyplot

    rides = table("chicago_ridership")["2009":"2015-12-31"]
    res = GTFactorModel.from_levels(rides[:"2015-11-05"]).fit()
    figure, ax = pyplot.subplots(figsize=(9, 3.6), layout="constrained")
    res.plot_forecast(56, targets=rides.columns[0], history=28, ax=ax)
    outcome = rides["2015-11-06":].iloc[:, 0]
    ax.plot(outcome.index, outcome, ".", color="black", markersize=4, label="Outcome")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(OUTPUT / "seasons.png", dpi=110)


def main():
    warnings.simplefilter("ignore")
    OUTPUT.mkdir(exist_ok=True)
    parts = {part.__name__: part for part in (accuracy, scaling, picture)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    for name in parser.parse_args().only:
        parts[name]()


if __name__ == "__main__":
    main()
