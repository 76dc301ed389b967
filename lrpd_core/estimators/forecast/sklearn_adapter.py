"""The forecast model as a scikit-learn estimator."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from lrpd_core.arrays import Floats, Indices, Labels, Returns, all_finite, as_floats, row_dots
from lrpd_core.data.validation import Validated, as_frame, validate
from lrpd_core.errors import InputError
from lrpd_core.estimators.forecast.estimator import forecast
from lrpd_core.labels import columns_by_name
from lrpd_core.model.scoring import log_likelihoods
from lrpd_core.model.settings import Settings
from lrpd_core.model.specific import label_codes


class _WrongType(InputError, TypeError):
    """scikit-learn's checks ask for a TypeError."""


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise InputError(str(error)) from None
    except TypeError as error:
        raise _WrongType(f"The returns must be a table of numbers: {error}") from None


class LRPDCovariance(BaseEstimator):  # type: ignore[misc]
    """Next month's covariance, from returns with a row a period. NaN is allowed.

    Rows are put in the order of their dates. Without dates, the oldest comes first.

    None leaves a parameter to be chosen from the data.

    rank: the number of factors.
    n_clusters: the number of blocks, within which specific returns may be correlated.
    shrinkage: the share taken off a residual correlation of 0.2 within a block. Weaker ones lose
        more, and stronger ones less. 0 keeps all, and 1 leaves a diagonal.
    labels: your own blocks, such as sectors, in place of clusters.
    seed: for k-means, which clusters more than 2,000 assets.
    horizon: the periods ahead to average over, by default a month. The covariance is still that
        of one period.
    model_: the fitted `FactorModel`.
    labels_: each asset's block.
    rank_, n_clusters_, shrinkage_: the values that were used.
    location_: each asset's mean return.
    """

    horizon: int | None = None  # The first release's pickles have none of their own.

    def __init__(
        self,
        rank: int | None = None,
        n_clusters: int | None = None,
        shrinkage: float | None = None,
        labels: Labels | None = None,
        seed: int = 0,
        horizon: int | None = None,
    ) -> None:
        self.rank = rank
        self.n_clusters = n_clusters
        self.shrinkage = shrinkage
        self.labels = labels
        self.seed = seed
        self.horizon = horizon

    def fit(self, X: Returns, y: None = None) -> Self:
        """Fit to a table of returns. An asset whose returns never vary is refused by name."""
        validated = validate(self._validated(X, ensure_min_samples=2))
        values = validated.values
        self._note_features(validated, reset=True)
        assets, size = validated.assets, values.shape[1]
        settings = Settings(
            "forecast",
            self.rank,
            self.n_clusters,
            seed=self.seed,
            shrinkage=self.shrinkage,
            horizon=self.horizon,
        )
        codes = None if self.labels is None else label_codes(self.labels, size, assets)
        per_year = validated.dataset.periods_per_year
        model, labels, record = forecast(validated.table, settings, per_year, codes)
        self.model_ = replace(model, assets=assets)
        self.labels_ = labels.to_numpy()
        self.rank_, self.n_clusters_ = model.rank, labels.nunique()
        self.shrinkage_ = (record.settings or settings).shrinkage
        self.location_ = np.nanmean(values, axis=0)
        return self

    @property
    def covariance_(self) -> Floats:
        """The dense matrix, formed when it is read."""
        check_is_fitted(self)
        return np.array(self.model_.to_dense())

    @property
    def precision_(self) -> Floats:
        """The dense inverse, formed when it is read."""
        check_is_fitted(self)
        inverse = self.model_.solve(np.eye(self.model_.n_assets))
        return (inverse + inverse.T) / 2

    def get_precision(self) -> Floats:
        """`precision_`, as scikit-learn asks for it."""
        return self.precision_

    def score(self, X: Returns, y: None = None) -> float:
        """The mean Gaussian log-likelihood of a period, as in scikit-learn's own estimators."""
        values, _ = self._centred(X)
        return float(log_likelihoods(self.model_, values).mean())

    def mahalanobis(self, X: Returns) -> Floats:
        """Each period's squared Mahalanobis distance from `location_`. It needs complete rows."""
        values, rows = self._centred(X)
        if not all_finite(values):
            raise InputError("A distance needs every asset's return. Drop the rows with NaN.")
        return row_dots(values, self.model_.solve(values.T).T)[np.argsort(rows)]

    def _centred(self, X: Returns) -> tuple[Floats, Indices]:
        """Oldest first and in the model's order of assets, with each row's place in X."""
        check_is_fitted(self)
        validated = validate(self._validated(X), partial=True)
        if validated.assets is not None:
            table = columns_by_name(validated.table, self.model_.assets, "The returns' columns")
            validated = replace(validated, table=table, assets=table.columns)
        self._note_features(validated, reset=False)
        return validated.values - self.location_, validated.rows

    def _validated(self, X: Returns, **options: Any) -> Returns:
        """Bare arrays get scikit-learn's own refusals, whose wording its users rely on."""
        if (frame := as_frame(X)) is not None:
            return frame
        X = as_floats(X, "The returns") if np.ma.is_masked(X) else X
        with _as_input_error():
            values: Floats = check_array(X, dtype=np.float64, ensure_all_finite=False, **options)
        return values

    def _note_features(self, validated: Validated, *, reset: bool) -> None:
        """Set or check `n_features_in_`, and `feature_names_in_`, which takes only text."""
        named = validated.assets is not None and all(type(it) is str for it in validated.assets)
        with _as_input_error():
            X = validated.table if named else validated.values
            validate_data(self, X, reset=reset, skip_check_array=True)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
