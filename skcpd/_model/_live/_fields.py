"""The fields of the arrays that the kernel `watch` reads and writes.

The constants, the scalars and the kinds of change are stored with a monitor, so their
numbers must stay as they are.
"""

# The rows of `Inputs.table`, which has a column for each row of the series.
VALUE = 0  # the standardised value less KNOWN; NaN at a gap
KNOWN = 1  # what the fixed seasons, the calendar and the covariates add
ELAPSED = 2  # the time since the row before, in usual steps
VARIANCE_FACTOR = 3  # the seasonal factor on the variance of the noise
CALENDAR_VARIANCE = 4  # the further variance of a holiday; see `calendar_variances`
# Each of these is 1 where that part of the state is known to start afresh, and else 0.
NEW_LEVEL = 5
NEW_SLOPE = 6
NEW_VARIANCE = 7
N_INPUTS = 8

# The entries of `LiveModel.constants`.
FAMILY = 0  # NORMAL, POISSON or BERNOULLI
COUNT_CENTER = 1  # a count is COUNT_CENTER plus COUNT_UNIT times its standardised value
COUNT_UNIT = 2
COUNT_VARIANCE = 3  # the variance that the family has at the history's mean
SKEWNESS = 4  # of the history's scores; 0 for counts, whose family gives it
CLUSTER_SHARE = 5  # the share of a row's variance that follows the recent squares
CLUSTER_MEMORY = 6  # the share of their moving average that is kept at each row
MIN_VARIANCE = 7  # the floor under the estimate of the noise variance
SQUARES_VARIANCE = 8  # see `squares_variance`
N_CONSTANTS = 9

NORMAL, POISSON, BERNOULLI = range(3)

# The entries of `FilterState.scalars`.
N_OBSERVED = 0  # the values that the filter has seen
SEGMENT_ROWS = 1  # the values since the level last started afresh
MEAN_SQUARE = 2  # the moving average of the squared innovations
LAST_ERROR = 3  # the latest forecast error, over its relative standard deviation
OUTLIER_RUN = 4  # the outliers in a row, up to the latest value
SCORE_BIAS = 5  # the running mean that clipping and outliers leave in the scores
# A step at or before DEFERRED_POSITION is reported again only from NEXT_CHECK on.
DEFERRED_POSITION = 6
NEXT_CHECK = 7
N_SCALARS = 8

# The kinds of change. Each numbers its threshold, and its row of the outputs, which holds
# its log likelihood ratio.
NO_CHANGE = -1
LEVEL_UP, LEVEL_DOWN, VARIANCE_UP, VARIANCE_DOWN, N_KINDS = range(5)
# The further rows of the outputs.
INNOVATION = 4  # the forecast error over its standard deviation
CLIPPED_SCORE = 5  # see `clipped_score`
N_OUTPUTS = 6
