"""The Diebold-Mariano test of equal forecast accuracy."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Array
from gtfactor.linalg.kernels import KERNELS, andrews_bandwidth, andrews_sums, kernel_weights
from gtfactor.panel.values import as_frame, frame_values

_ALTERNATIVES = {
    "two-sided": "the losses differ",
    "less": "the first loss is smaller",
    "greater": "the first loss is larger",
}
_LEAST_LOSSES = 4
_ROUNDING = 1e-12


@dataclass(frozen=True, repr=False)
class DieboldMarianoResult:
    """The outcome of a Diebold-Mariano test.

    Attributes
    ----------
    statistic, pvalue : float
        The statistic is negative where the first loss is smaller.
    mean_difference : float
        The mean of the first loss less the second.
    long_run_variance : float
        That of the difference, with divisor n.
    bandwidth : float
        The kernel's bandwidth.
    nobs : int
        The number of forecasts compared.
    alternative : str
        The alternative hypothesis.

    Examples
    --------
    >>> from gtfactor import diebold_mariano
    >>> diebold_mariano([1, 2, 3, 4], [1, 2, 3, 4])
    Diebold-Mariano test on 4 forecasts: the losses are identical (p-value 1)
    """

    statistic: float
    pvalue: float
    mean_difference: float
    long_run_variance: float
    bandwidth: float
    nobs: int
    alternative: str

    def __repr__(self) -> str:
        title = f"Diebold-Mariano test on {self.nobs} forecasts"
        if self.long_run_variance == 0 and self.statistic == 0:
            return f"{title}: the losses are identical (p-value 1)"
        return (
            f"{title} (alternative: {_ALTERNATIVES[self.alternative]})\n"
            f"statistic {self.statistic:.3f}, p-value {self.pvalue:.3f}, "
            f"mean difference {self.mean_difference:.4g}"
        )


@with_shared_text
def diebold_mariano(
    loss_a: Any,
    loss_b: Any,
    *,
    alternative: str = "two-sided",
    kernel: str = "qs",
    bandwidth: float | str = "andrews",
    hln: bool = False,
    step: int = 1,
) -> DieboldMarianoResult:
    r"""Test whether two forecasts have the same expected loss.

    Parameters
    ----------
    loss_a, loss_b : Series or array_like
        The losses, such as squared errors, on the same dates.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        "less" means that the loss of `a` is smaller.
    kernel : {"qs", "parzen", "bartlett"}, default "qs"
        The kernel of the long-run variance.
    bandwidth : float or "andrews", default "andrews"
        Lag j gets the kernel's weight at j / bandwidth. The default is Andrews' (1991) AR(1)
        plug-in value.
    hln : bool, default False
        Apply the small-sample correction of Harvey, Leybourne and Newbold (1997), and use
        Student's t with n - 1 degrees of freedom.
    step : int, default 1
        The forecast horizon, which that correction needs.

    Returns
    -------
    DieboldMarianoResult
        Identical losses give a statistic of 0 and a p-value of 1.

    Raises
    ------
    ValueError
        If the losses differ in length or dates, are fewer than four, or hold NaN or infinities.

    Notes
    -----
    The statistic is :math:`\bar d / \sqrt{\hat\omega / n}`, where :math:`d` is the difference in
    loss and :math:`\hat\omega` its long-run variance.

    References
    ----------
    $diebold1995
    $harvey1997
    $andrews1991

    Examples
    --------
    >>> import numpy as np
    >>> from gtfactor import diebold_mariano
    >>> errors = np.random.default_rng(0).standard_normal((2, 200))
    >>> diebold_mariano(errors[0] ** 2, (2 * errors[1]) ** 2, alternative="less").pvalue < 0.01
    True
    """
    _checks.choice("alternative", alternative, _ALTERNATIVES)
    _checks.choice("kernel", kernel, KERNELS)
    if bandwidth != "andrews" and not (isinstance(bandwidth, Real) and 0 <= bandwidth < np.inf):
        raise ValueError(
            f"bandwidth must be 'andrews' or a number from 0 up, not {_checks.quoted(bandwidth)}."
        )
    first, second = _losses(loss_a, loss_b)
    nobs, difference = len(first), first - second
    if _checks.flag("hln", hln) and _checks.integer("step", step) >= nobs:
        raise ValueError(f"step must be below the number of forecasts, {nobs}, not {step}.")
    mean = float(difference.mean())
    rounding = _ROUNDING * max(np.abs(first).max(), np.abs(second).max())
    if np.abs(difference).max() <= rounding:
        return DieboldMarianoResult(0.0, 1.0, 0.0, 0.0, 0.0, nobs, alternative)

    variance, width = 0.0, 0.0
    if np.ptp(difference) > rounding:
        variance, width = _long_run_variance(difference - mean, kernel, bandwidth)
    statistic = mean / np.sqrt(variance / nobs) if variance > 0 else np.copysign(np.inf, mean)
    if hln:
        statistic *= np.sqrt((nobs + 1 - 2 * step + step * (step - 1) / nobs) / nobs)
    tails = np.array([statistic, -statistic])
    below, above = special.stdtr(nobs - 1, tails) if hln else special.ndtr(tails)
    pvalue = {"less": below, "greater": above, "two-sided": 2 * min(below, above)}[alternative]
    return DieboldMarianoResult(
        float(statistic), float(pvalue), mean, variance, width, nobs, alternative
    )


def _losses(loss_a: Any, loss_b: Any) -> tuple[Array, Array]:
    frames = {"loss_a": as_frame(loss_a, "loss_a"), "loss_b": as_frame(loss_b, "loss_b")}
    shapes = [frame.shape for frame in frames.values()]
    if shapes[0] != shapes[1] or shapes[0][1] != 1 or shapes[0][0] < _LEAST_LOSSES:
        raise ValueError(
            f"loss_a and loss_b must each be one series, equally long, of at least {_LEAST_LOSSES} "
            f"values. Their shapes are {shapes[0]} and {shapes[1]}."
        )
    labelled = all(isinstance(loss, pd.Series | pd.DataFrame) for loss in (loss_a, loss_b))
    if labelled and not loss_a.index.equals(loss_b.index):
        raise ValueError("loss_a and loss_b have different dates. Align them first.")
    first, second = (frame_values(frame, name)[0][:, 0] for name, frame in frames.items())
    bad = ~np.isfinite(first) | ~np.isfinite(second)
    if bad.any():
        raise ValueError(
            f"The losses are NaN or inf at {_checks.name_some(frames['loss_a'].index[bad])}. Drop "
            "those dates from both."
        )
    return first, second


def _long_run_variance(centred: Array, kernel: str, bandwidth: float | str) -> tuple[float, float]:
    nobs, size = len(centred), np.abs(centred).max()
    unit = centred / size
    if isinstance(bandwidth, str):
        design = np.column_stack([np.ones(nobs - 1), unit[:-1]])
        slope = np.linalg.lstsq(design, unit[1:], rcond=None)[0][1:]
        bandwidth = andrews_bandwidth(kernel, andrews_sums(kernel, slope, np.ones(1)), nobs)
    covariances = np.fft.irfft(np.abs(np.fft.rfft(unit, 2 * nobs)) ** 2)[:nobs] / nobs
    variance = 2 * kernel_weights(kernel, nobs, bandwidth) @ covariances - covariances[0]
    return float(max(variance, 0.0) * size**2), float(bandwidth)
