"""The forecast's constants. Half-lives count periods, whatever their length."""

WINDOW = 1008  # Older periods would have under 6% of the weight.
FEWEST_MOVES = 63  # An asset with fewer in the window widens it.
HALF_LIFE = 250
PHASE_IN = 0.05  # A new period has half its weight after this share of the half-life,
LONGEST_PHASE_IN = 0.02  # or of the history, if that is sooner.
DAMPING = 0.5  # A day is divided by this power of its turbulence.
CLIP = 3
OUTLIER = 15  # A move of this many robust deviations, over its day's turbulence, stays its own.
SPLIT = 5  # So does one of this many, if it is as large as those that the data's checks flag.

NOISE_MARGIN = 1.3  # How far a factor must stand above the eigenvalues of pure noise.
LIKELIHOOD_STEPS = 2
FACTOR_SHRINKAGE = 3
CLUSTER_SIZE = 20
ONE_BLOCK = 0.2  # Up to this many assets a period need no clusters.

RECENT_HALF_LIFE = 60
RECENT_SHARE = 0.8
LATEST_HALF_LIFE = 10
LATEST_SHARE = 0.25  # For the factors' covariance, which all assets help to measure.
BETA_SHARE = 0.4  # Of the recent change in the first factor's loadings.
# The powers of the change that GARCH expects in the market's variance that reach the rest.
FACTOR_SPILLOVER = 0.45
SPECIFIC_SPILLOVER = 0.25
JUMP = 2  # A residual's excess over this many deviations is a jump.
POOLED_JUMPS = 0.7
INFLATION = 1.03  # Of specific variance, for the change that no history shows.
TREND = 0.12  # The loading, in deviations, of an asset with a typical past trend.
RIDGE = 0.12  # The share of each variance that optimisers are charged, with an asset a period.
