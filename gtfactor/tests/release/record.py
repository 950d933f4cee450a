"""What a release promises: its public names and parameters, and its figures on a few fits.

``python -m gtfactor.tests.release.record FILE`` writes them for the installed package. A
release's file is written once, from that release, and is never regenerated.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import sys
import warnings
from pathlib import Path

import numpy as np

import gtfactor
from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel, datasets, simulate_panel
from gtfactor.__main__ import main

FORECASTS = {
    "default": {},
    "var": {"method": "var", "order": 2, "trend": "ct", "ar_lags": 2},
    "var-bic": {"method": "var", "order": "bic", "trend": "n"},
    "ar": {"method": "ar"},
    "ar-aic": {"method": "ar", "order": "aic", "ar_lags": 1},
    "di": {"method": "di"},
    "di-lags": {"method": "di", "order": 2, "ar_lags": 1},
}
FITS = {
    "macro": lambda macro: GTFactorModel(macro).fit(),
    "paper": lambda macro: GTFactorModel(
        simulate_panel(150, 12, k_spikes=2, rng=3).endog,
        k_spikes="ratio",
        standardize=False,
        demean=False,
    ).fit(),
    "wide": lambda macro: GTFactorModel(
        simulate_panel(60, 90, k_spikes=2, rng=4).endog, k_factors=3, k_spikes=2
    ).fit(),
    "whitened": lambda macro: GTFactorModel(macro, k_factors="whitened").fit().rotate(),
    "no-factors": lambda macro: GTFactorModel(macro, k_factors=0).fit(),
    "lyb-appended": lambda macro: LYBFactorModel(macro[:150]).fit().append(macro[150:]),
    "pca-formula": lambda macro: PCAFactorModel.from_formula(
        "~ tbilrate", macro, k_factors=2
    ).fit(),
}


def figures(name):
    """Return one fit's figures, for its first three series."""
    res = FITS[name](datasets.load_macro())
    targets = res.model.endog_names[:3]
    exog = None if res.exog_params is None else {"tbilrate": [0.0, 0.25, 0.5, 0.25]}
    found = {
        "counts": [res.k_factors, res.k_spikes, res.rank],
        "loadings": np.asarray(res.loadings)[:3],
        "factors": np.asarray(res.factors)[-2:],
        "fittedvalues": np.asarray(res.fittedvalues)[[0, -1], :3],
        "variance_decomposition": np.asarray(res.variance_decomposition(3, ar_lags=1))[:, :3],
    }
    if res.k_factors:
        responses = res.impulse_responses(2, order=2, orthogonalized=True)
        found["impulse_responses"] = np.asarray(responses)[:, :3]
    for label, options in FORECASTS.items():
        ahead = res.get_forecast(4, targets=targets, exog=exog, **options)
        within = res.get_prediction(0, 2, targets=targets, **options)
        found[f"{label} forecast"] = [ahead.predicted_mean, ahead.se_mean]
        found[f"{label} factor_forecast"] = np.asarray(ahead.factor_forecast)[-1]
        found[f"{label} prediction"] = [within.predicted_mean, within.se_mean]
    return {key: np.ravel(np.asarray(value, float)).tolist() for key, value in found.items()}


def parameters(function):
    """Return each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    """Return every public name, with its parameters if it can be called."""
    found = {"datasets.load_macro": parameters(datasets.load_macro)}
    for name in gtfactor.__all__:
        member = getattr(gtfactor, name)
        is_called = inspect.isfunction(member) or name.endswith("Model")
        found[name] = parameters(member) if is_called else None
        if inspect.isclass(member) and not issubclass(member, Exception):
            found |= {f"{name}.{key}": value for key, value in _members(member)}
    return found


def _members(kind):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for name in sorted({*dir(kind), *fields}):
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield name, parameters(member) if is_method else None


def flags():
    """Return the command's flags."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(["--help"])
    listed = re.findall(r"^  (-\S.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return sorted(re.findall(r"(?<!\w)--?[a-z][\w-]*", " ".join(listed)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", gtfactor.GTFactorWarning)
    entries = {**interface(), "flags": flags()}
    for fit in FITS:
        rounded = {k: [float(f"{x:.11g}") for x in v] for k, v in figures(fit).items()}
        entries |= {f"{fit}: {key}": value for key, value in rounded.items()}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
