"""A damaged file loads and works, or gives a clear error, and does nothing else."""

import functools
import io
import json
import operator
import traceback
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gtfactor
from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel, simulate_panel
from gtfactor.datasets import simulate_mixed_frequency
from gtfactor.estimation.rules.names import FACTOR_RULES
from gtfactor.storage.archive import read_archive, write_archive

MANIFEST, REMOVED = "manifest.json", object()
VALUES = [
    *(REMOVED, None, True, False, 0, 1, -1, 3, 39, 10**12, -(10**12), 10**400, 0.5, 1e300),
    *(float("nan"), "", "text", "none", "number", "months", "offset", "period", "em", "drop"),
    *([], [1], [0, 10**12, 1], {}, {"$array": "0.npy"}, {"$array": "2.npy"}),
    {"kind": "range", "range": [0, 10**12, 1], "name": None},
    {"kind": "multi", "levels": [{"kind": "range", "range": [0, 10**12, 1], "name": None}]},
]
CHANGES = [
    *(np.ravel, np.transpose, np.zeros_like, np.flip, lambda a: a[1:], lambda a: a[:0]),
    *(lambda a: a[None], lambda a: a.ravel()[0], lambda a: np.empty((10**12, 0))),
    *(
        functools.partial(np.ndarray.astype, dtype=t)
        for t in ("i8", "f2", ">f8", "c16", "U40", "?")
    ),
    *(lambda a, v=v: np.full(a.shape, v) for v in (np.nan, np.inf, 1e300, 1e-300, -1.0, 2**62)),
    lambda a: a.astype(float) * 1e200,
]


def panel(index):
    return pd.DataFrame(simulate_panel(40, 4, k_factors=1, rng=0).endog, index, list("abcd"))


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write(path, members, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "fit.gtf"


@pytest.fixture(scope="module")
def files(path):
    """The members of files that between them use every field."""
    monthly = panel(pd.date_range("2000", periods=40, freq="MS", tz="Europe/Paris"))
    trading = panel(
        pd.date_range("2000", periods=40, freq=pd.offsets.CDay(holidays=["2000-01-05"]))
    )
    gappy = monthly.mask(monthly > 3).assign(x=np.sin(np.arange(40)), half=["u", "v"] * 20)
    months, gdp = simulate_mixed_frequency(16, 3)
    found = [members_of(Path(__file__).with_name("version1.gtf"))]
    for res in [
        GTFactorModel.from_formula("~ x + C(half)", gappy[:36], missing="em").fit().apply(gappy),
        LYBFactorModel(trading, k_factors="two-step", freq=trading.index.freq).fit().rotate(),
        PCAFactorModel(panel(None).to_numpy(), k_factors=1, outliers="robust").fit(),
        GTFactorModel.from_levels(months, endog_quarterly=gdp[:-1]).fit(),
    ]:
        res.save(path)
        found.append(members_of(path))
    return found


def places(content, route=()):
    items = content.items() if isinstance(content, dict) else enumerate(content)
    for key, item in items:
        yield (*route, key)
        if isinstance(item, dict | list):
            yield from places(item, (*route, key))


def with_field(members, place, value):
    manifest = json.loads(members[MANIFEST])
    parent = functools.reduce(operator.getitem, place[:-1], manifest)
    if value is REMOVED:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return {**members, MANIFEST: json.dumps(manifest)}


def with_array(members, name, change):
    stream = io.BytesIO()
    with np.errstate(all="ignore"):
        np.save(stream, change(np.load(io.BytesIO(members[name]))))
    return {**members, name: stream.getvalue()}


def or_clear_error(call):
    """Return what a call gives, or None if it fails with a ValueError of the package's own."""
    try:
        return call()
    except ValueError as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        if Path(gtfactor.__file__).parent not in Path(last.filename).parents:
            raise
        assert last.line.startswith("raise "), error
        return None


def check_loads_or_explains(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        res = or_clear_error(lambda: gtfactor.load(path))
        if res is None:
            return
        future = {"x": [0.5, 0.0], "half": ["u" if res.nobs == 40 else "early"] * 2}
        exog = None if res.exog_params is None else future
        or_clear_error(lambda: (str(res.summary()), res.selection, res.spike_selection))
        forecast = or_clear_error(lambda: res.forecast(2, exog=exog))
        bands = or_clear_error(lambda: res.get_forecast(2, exog=exog, method="auto").conf_int())
        nowcast = or_clear_error(lambda: res.get_nowcast(2).conf_int())
    for output in (forecast, bands, nowcast):
        assert output is None or np.isfinite(np.asarray(output)).all()


def test_the_undamaged_files_work(files, path):
    for members in files:
        write(path, members, zipfile.ZIP_DEFLATED)
        assert "Factors (r)" in str(gtfactor.load(path).summary())


@settings(max_examples=300)
@given(st.data())
def test_damaged_fields(files, path, data):
    members = files[data.draw(st.integers(0, len(files) - 1))]
    place = data.draw(st.sampled_from(list(places(json.loads(members[MANIFEST])))))
    write(path, with_field(members, place, data.draw(st.sampled_from(VALUES))))
    check_loads_or_explains(path)


@settings(max_examples=100)
@given(st.data())
def test_damaged_arrays(files, path, data):
    members = files[data.draw(st.integers(0, len(files) - 1))]
    name = data.draw(st.sampled_from(sorted(members.keys() - {MANIFEST})))
    write(path, with_array(members, name, data.draw(st.sampled_from(CHANGES))))
    check_loads_or_explains(path)


@settings(max_examples=100)
@given(st.integers(0, 2**32), st.booleans())
def test_damaged_bytes(files, path, seed, checksums_hold):
    rng, members = np.random.default_rng(seed), dict(files[1])

    def scramble(content):
        changed = bytearray(content)
        changed[rng.integers(len(changed))] = rng.integers(256)
        return bytes(changed)

    name = rng.choice(sorted(members))
    write(path, {**members, name: scramble(members[name])} if checksums_hold else members)
    if not checksums_hold:
        path.write_bytes(scramble(path.read_bytes()))
    check_loads_or_explains(path)


@pytest.mark.parametrize(
    ("old", "new"), [(b"'<f8'", b"'<f4'"), (b"(900, 2)", b"(100, 2)"), (b"(900, 2)", b"(900, 0)")]
)
def test_a_header_that_claims_less_fails_the_checksum(path, old, new):
    write_archive({"values": np.ones((900, 2))}, path)
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(ValueError, match=r"damaged \(0\.npy fails its checksum"):
        gtfactor.load(path)


def test_no_changed_byte_changes_what_is_read(path):
    values = np.linspace(1, 2, 1800).reshape(900, 2)
    write_archive({"values": values}, path)
    whole = path.read_bytes()
    start = whole.index(values.tobytes())
    # All that frames the numbers, and their first and last bytes.
    for position in [*range(start + 1), *range(start + values.nbytes - 1, len(whole))]:
        changed = bytearray(whole)
        changed[position] ^= 12  # turns the 8 of "<f8" into a 4
        path.write_bytes(changed)
        if (content := or_clear_error(lambda: read_archive(path))) is not None:
            assert np.array_equal(content["values"], values), position


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("training", "index"), VALUES[-1], "far more labels than values"),
        (("training", "calendar", "rule", "n"), 10**12, "step is out of range"),
        (("training", "index", "values"), 3, "labels are of the wrong type"),
        (("recipe", "k_factors"), 10**12, r"recipe\.k_factors and the rest"),
        (("spike_selection", "count"), 10**12, r"spike_selection\.count and the rest"),
        (("specification", "cov_lags"), 10**12, "specification and the rest"),
        (("estimate", "rank"), "4", r"estimate\.rank is not a whole number"),
        (("version",), 0.5, "no version number"),
    ],
)
def test_the_error_names_the_damage(files, path, place, value, message):
    write(path, with_field(files[2], place, value))
    with pytest.raises(ValueError, match=f"truncated or damaged.*{message}"):
        gtfactor.load(path)


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (("auto", "codes"), [2, 2, 5, 2]),
        (("auto", "constant_variance"), -1.0),
        (("auto", "system", "memory"), 1.0),
        (("auto", "volatility", "fading"), 1.0),
    ],
)
def test_a_forecaster_that_would_explode_or_misread_the_data_is_refused(path, place, value):
    write(path, with_field(members_of(Path(__file__).with_name("version3.gtf")), place, value))
    with pytest.raises(ValueError, match=r"truncated or damaged.*auto"):
        gtfactor.load(path)


@pytest.mark.parametrize("field", ["scale", "weights"])
@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_estimates_must_suit_the_data(files, path, field, factor):
    name = json.loads(files[0][MANIFEST])["estimate"][field]["$array"]
    write(path, with_array(files[0], name, lambda array: array * factor))
    with pytest.raises(ValueError, match="its data and its estimates do not fit together"):
        gtfactor.load(path)


@pytest.mark.parametrize(
    ("method", "message"), [(zipfile.ZIP_DEFLATED, "times its size"), (zipfile.ZIP_BZIP2, "method")]
)
def test_a_small_file_cannot_unpack_to_a_huge_one(files, path, method, message):
    write(path, {**files[3], "0.npy": bytes(5_000_000)}, method)
    with pytest.raises(ValueError, match=message):
        gtfactor.load(path)


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
@pytest.mark.parametrize("shape", [(40, 1), (40, 5), (20, 30)])
def test_no_sound_file_is_taken_for_damaged(path, shape):
    data = np.random.default_rng(0).normal(size=shape).cumsum(axis=0) * 1e20
    models = {"GT": GTFactorModel, "LYB": LYBFactorModel, "PCA": PCAFactorModel}
    for estimator, rules in FACTOR_RULES.items():
        for rule in rules:
            res = models[estimator](data, k_factors=rule, standardize=False).fit().rotate("promax")
            res.save(path)
            assert np.array_equal(gtfactor.load(path).factors, res.factors)
