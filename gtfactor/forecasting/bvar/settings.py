"""Every setting of method "auto", with its reason. ``benchmarks.ablation`` measures what each pays.

Years are those of the calendar, and 12 rows of undated data. A span is what the lags cover: 4 dates
in quarterly or slower data, and 12 otherwise. Prior standard deviations are for standardised
series. A saved model is filtered with today's MOST_DIFFERENCES, MOST_CORRECTED, MOST_IN_AN_INDEX,
MOST_SQUARE and SURGE settings, so a change to those needs a stored parameter.
"""

# --- What is modelled

# The forecaster differences at most this often. A second difference makes every surprise in a
# growth rate permanent, so that levels and their bands explode.
MOST_DIFFERENCES = 1
# The exception is a series whose first difference has more autocorrelation than this. Its surprises
# are about permanent, and its bands would be too narrow.
MOST_PERSISTENCE = 0.97

# A differenced series that is not in logs, such as a rate, is drawn back to an anchor unless
# a straight line explains more than this share of its variance.
TREND_SHARE = 0.5
# The prior for the share of that distance which closes in a year. A sample holds few swings of a
# rate, so the prior is tight: the data overrules it only for a series that plainly wanders.
REVERSION, REVERSION_STD = 0.24, 0.05
# The anchor is an exponential mean of the series' past, with this half-life in years: longer than a
# business cycle, and shorter than an era of high or low rates. A level counts in it if it is within
# so many standard deviations of the training mean.
ANCHOR_YEARS, ANCHOR_REACH = 10.0, 6.0

# Where the lags cover less than a year, a series may follow a local level instead, with one of
# these half-lives in dates. Then come the prior standard deviation of its weight, and the log prior
# odds against it, which keep a random walk from getting one by chance.
LOCAL_LEVEL_DATES, LOCAL_LEVEL_STD, LOCAL_LEVEL_LOG_PENALTY = (4, 12, 36, 108), 0.4, 2.0
# Least squares puts a unit root about this much over n too low.
UNIT_ROOT_BIAS = 4.0

# Growth rates shift between decades. So each constant is corrected by this share of an exponential
# mean of the series' past errors, which has a half-life of so many years.
CORRECTION_SHARE, CORRECTION_YEARS = 0.4, 1.0
# In daily or faster data the half-life is so many dates, and only levels are corrected.
MOST_CORRECTION_DATES = 60
# An error counts in that mean up to so many of its usual standard deviations.
MOST_CORRECTED = 3.0

# --- Indexes and priors

# The principal components among the indexes. The prior shrinks the smaller ones more, so the last
# few cost little; more would slow the fit.
COMPONENTS = 12
# The Gao-Tsay factors that can serve as indexes.
MOST_FACTORS = 30
# A series enters an index with at most so many standard deviations, lest one outlier move them all.
MOST_IN_AN_INDEX = 6.0

# The prior standard deviations of the indexes' slopes, in units of the series' error: for lag 1,
# the mean of three lags, and the mean of a span's. They hold for the whole panel.
INDEX_STDS = (
    (0.02, 0.0, 0.0),  # nothing to predict
    (0.1, 0.0, 0.0),  # next to nothing, as in returns
    (0.18, 0.11, 0.16),  # business cycles
    (0.5, 0.3, 0.0),  # strong factors with a short memory
)
# The constant is near zero, since the series are centred.
CONSTANT_STD = 0.1

# The Minnesota priors for own lags, one for each kind of series: the standard deviation of lag 1,
# which lag l has over l, and that of a smooth curve which all lags share.
OWN_STDS = {
    "free": (0.15, 0.25),
    "persistent": (0.3, 0.15),
    "reversing": (0.1, 0.2),
}
# The monthly decay of those curves, which let many small lags add up to a slow local mean.
CURVE_DECAYS = (0.6, 0.85)
# The prior means: lag 1 of a persistent series, and theta in u[t] - theta u[t-1], as
# over-differencing leaves it.
PERSISTENT_MEAN, REVERSAL = 0.7, 0.87

# The paper's own model has white noise around its factors. It is tried if the series' squared t
# statistics for autocorrelation average less than this, where white noise gives 1; and only on so
# many dates, as on fewer the components can absorb the series' own slow swings.
MOST_WHITE_STATISTIC, LEAST_WHITE_DATES = 1.5, 100
# It then has these log prior odds for each series. Where many lags are guesses, own lags gain a
# little by standing in for the factors, and would spoil the fill.
WHITE_LOG_ODDS = 3.0

# An explosive estimate is damped to this largest root.
LARGEST_ROOT = 0.999

# --- Errors

# Errors are Student-t with these degrees of freedom, so that outliers hardly move the estimates.
DEGREES_OF_FREEDOM = 8.0
# A date is weighed by its neighbours' variance, with a half-life of a span, so that turbulent
# decades do not decide the estimates. This share of the median variance keeps a calm from doing so.
VARIANCE_FLOOR = 0.2

# GARCH(1, 1): alpha, and alpha + beta. Estimating them for each series gave no better bands.
REACTION, PERSISTENCE = 0.14, 0.98
# A squared error counts in a variance up to so many times that variance.
MOST_SQUARE = 16.0
# Errors to come are larger than those in the sample: standard errors are multiplied by a + b / n.
WIDENING, WIDENING_DATES = 1.02, 8
# The error in a constant, which adds up in a level, has (1 + this / n) / n of a shock's variance. A
# short sample has seen too little of a cycle for 1 / n.
CONSTANT_ERROR_DATES = 100

# A date is extreme if its errors are this many times the size of the 90th percentile date's, which
# counts as no less than the second figure. That takes the pandemic, and leaves recessions.
EXTREME_RATIO, LEAST_USUAL_SIZE = 2.2, 1.2
# A date whose surprise is cut to under this share is a disaster. Its errors, and those of the next
# so many spans, are no guide to the usual variances or to the correlations.
DISASTER_WEIGHT, DISASTER_SPANS = 0.5, 0.5
# Bands widen after such a date, by this share of its squared surprise, which fades at this rate.
SURGE_SHARE, SURGE_DECAY = 0.05, 0.6
# One series' error is wild beyond so many of its usual standard deviations.
WILD = 5.0
# An undifferenced series with more autocorrelation than this is a level, such as unemployment, and
# goes on from wherever a crisis leaves it. A growth rate has less, and returns at once.
LEVEL_PERSISTENCE = 0.8

# Calm times end abruptly, and a large scenario is itself a sign that they have. So the present
# covariance gives way to the usual one faster than in the GARCH, at this monthly rate.
# In daily or faster data it keeps no more than the second figure from one date to the next.
FADING, SLOWEST_FADING = 0.5, 0.9

# The common shocks in a correlation. Close relatives, such as two yields, need one of their own.
MOST_COMMON_SHOCKS = 30
# In the next date's correlation, loadings within so many standard errors of zero are cut, if less
# than this share is larger. That is what lets a half-published month improve on ignoring it.
CHANCE_LOADING, SPARSE_SHARE = 2.5, 0.45
# The loadings that survive were picked for being large, and are shrunk by this.
LOADING_SHRINKAGE = 0.9
# In the usual correlation, that of the errors' sums over a span has this weight. Series that move
# together over a cycle do so less from month to month.
YEARLY_SHARE = 0.5
