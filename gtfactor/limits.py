"""Size limits, checked before any memory is taken."""

from dataclasses import dataclass, replace

from gtfactor import _checks
from gtfactor.exceptions import LimitError


@dataclass(frozen=True)
class Limit:
    """The most that the package accepts of something, and what to do beyond it."""

    most: int
    what: str
    way_out: str

    def check(self, size: int) -> None:
        """Refuse a size beyond the limit."""
        if size > self.most:
            raise LimitError(
                f"{self.what} is {size:,}, over the limit of {self.most:,}. {self.way_out}"
            )


FILE_BYTES = Limit(
    2**30, "The file's unpacked size in bytes", "Load it with pandas or NumPy and pass the data."
)
TEXT_BYTES = Limit(
    2**28,
    "The size in bytes of a text file that is not one plain table of numbers",
    FILE_BYTES.way_out,
)
FILE_CELLS = Limit(25_000_000, "The number of cells to read one by one", FILE_BYTES.way_out)
SAVED_BYTES = Limit(2**35, "The saved results' size in bytes", "Fit and save a smaller panel.")
SHORT_SIDE = Limit(
    10_000, "The smaller of the panel's two sizes, min(n, p),", "Use fewer dates or fewer series."
)
STEPS = Limit(10_000, "The number of forecast steps", "Ask for fewer steps.")
QUARTERS = Limit(100, "The number of quarters past the last published", "Ask for fewer.")
OUTPUT_CELLS = Limit(
    500_000_000, "The number of values to hold", "Ask for fewer series, steps or draws."
)
COVARIANCES = Limit(
    250_000_000,
    "The number of values that are given, new or filled, times those that they bear on,",
    "Ask for fewer steps or series, give fewer values, or compare closer vintages.",
)
# Their covariance is factored, which takes up to eight matrices of its size.
GIVEN_VALUES = Limit(
    7_000, "The number of given values", "Give fewer series or steps, or averages over periods."
)
BOOTSTRAP_WORK = Limit(
    20_000_000_000_000,
    "The test's work (dates x series^2 x lags x reps)",
    "Use fewer lags or reps, or Tsay's test with its Gumbel critical values.",
)
PADDING_CELLS = Limit(
    3_500_000,
    "The number of empty cells that pad the table out to its last row and column",
    "Delete the stray cells or delimiters far below or beside the data.",
)
UNLISTED_CELLS = Limit(
    PADDING_CELLS.most,
    "The number of gaps, beyond ten for each row, in the panel that this long file would make",
    "Check that name_columns names the series, or pivot a part of the file with pandas.",
)
DIFFERENCES = Limit(1_000, "The number of differences", "Difference once or twice.")
PLOT_PANELS = Limit(200, "The number of panels in the figure", "Use a smaller max_factors.")

# Work is counted in the multiply-adds of a matrix product, of which a core does some 2e10 a
# second. Slower kinds of step count as many of those.
PYTHON_STEP = 50_000
_WORK = Limit(2 * 10**12, "The work in multiply-adds", "")
_WORKING_VALUES = Limit(500_000_000, "The number of values to hold", "")
_WORK_PER_PANEL_VALUE = 1_000_000
_HELD_PER_PANEL_VALUE = 50


def check_forecast_size(steps: int, width: int) -> None:
    """Refuse a number of steps that is not a count, or is beyond the limits."""
    STEPS.check(_checks.integer("steps", steps))
    OUTPUT_CELLS.check(int(steps) * width)


def check_padding(rows: int, columns: int, file_size: int) -> None:
    """Refuse a table that is nearly all padding; a cell with content takes at least a byte."""
    PADDING_CELLS.check(rows * columns - file_size)


def check_effort(cause: str, way_out: str, *, work: int, held: int = 0, panel: int = 0) -> None:
    """Refuse options that imply too much work or memory; a larger `panel` is allowed more."""
    for limit, size, per_value in (
        (_WORKING_VALUES, held, _HELD_PER_PANEL_VALUE),
        (_WORK, work, _WORK_PER_PANEL_VALUE),
    ):
        most = limit.most + per_value * panel
        replace(limit, most=most, what=f"{limit.what} for {cause}", way_out=way_out).check(size)
