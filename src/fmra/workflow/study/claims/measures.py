"""What a claim measures, on the runs and on resamples of their seeds.

A table of measures has a row for each curve or setting. Column 0 is for the runs as they are, and
each further column for one resample.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from fmra.model.arrays import Array
from fmra.workflow.study.columns import CONTROLS
from fmra.workflow.study.config.setting import TERMS
from fmra.workflow.study.tables import clear_of_grid, needed, other_settings

Claim = Mapping[str, Any]

# Enough to place each end of an interval to about 3% of its width.
_RESAMPLES = 2000
# At each end of a 95% interval.
_TAIL = 0.025


class NoDataError(Exception):
    """The runs lack what a claim is about."""


class Measures:
    """The runs that a claim is about, as tables with a row per setting and a column per seed."""

    def __init__(self, claim: Claim, runs: pd.DataFrame) -> None:
        runs = runs[runs["experiment"] == claim["experiment"]]
        for setting, values in claim.get("where", {}).items():
            if setting not in runs:
                raise NoDataError
            # A term that is absent has an empty cell.
            absent = runs[setting].isna() & (setting in TERMS and 0 in values)
            runs = runs[runs[setting].isin(values) | absent]
        runs = runs.dropna(axis="columns", how="all")
        self._measure, self._over = claim["measure"], claim.get("over")
        self._target = claim.get("target", 0.0)
        along = [self._over, "n" if self._measure == "complexity" else None]
        keys = list(dict.fromkeys(filter(None, ["signal", claim.get("compare"), *along])))
        if not set(keys) <= set(runs) or (self._measure == "excess" and "rate" not in runs):
            raise NoDataError
        keys += other_settings(runs, keys)
        self._curves = [key for key in keys if key not in along]
        results = [name for name in ("error", "grid_bias", "rate", *CONTROLS) if name in runs]
        self.has_controls = set(CONTROLS) <= set(runs)  # densities from pairs have none
        self._table = runs.set_index([*keys, "seed"])[results].unstack("seed")
        if "grid_bias" in runs and self._over == "n":
            self._table = self._table[self._clear_of_grid()]
        self.seeds = int(self._table["error"].count(axis="columns").min())
        self.of = cache(self._of)

    def _of(self, column: str) -> pd.DataFrame:
        """The claim's measure of the errors in this column: the method's, or a control's."""
        if column not in self._table:
            raise NoDataError
        errors = self._table[column]
        means = _resampled(errors)
        if self._measure == "complexity":
            sweeps = means.groupby([*self._curves, self._over], dropna=False)
            means = sweeps.apply(_needed, self._target)
        if self._measure == "error":
            return means
        if self._measure == "spread":
            variances = (_resampled(errors**2) - means**2).clip(lower=0)
            return np.sqrt(variances).groupby(self._curves, dropna=False).mean()
        curves = np.log(means).groupby(self._curves, dropna=False)
        if self._measure == "level":
            return np.exp(curves.mean())
        slopes = curves.apply(_slopes, self._over)
        if self._measure != "excess":
            return slopes
        rates = self._table["rate"].iloc[:, 0].groupby(self._curves, dropna=False).first()
        return slopes.sub(rates, axis="index")

    def interval(self, measures: pd.DataFrame) -> tuple[Array, Array]:
        """The ends of each row's 95% interval.

        The bootstrap's percentiles are too narrow for few seeds, as the normal law is beside
        Student's, so they are taken further out by that much.
        """
        freedom = max(self.seeds - 1, 1)
        tail = ndtr(np.sqrt(1 + 1 / freedom) * stdtrit(freedom, _TAIL))
        resamples = measures.to_numpy()[:, 1:]
        lacking = np.isnan(resamples).mean(axis=1)
        # A resample that does not cross the target has no N, and might have had any.
        known = lacking < (tail if self._measure == "complexity" else 1)
        ends = np.array([[-np.inf], [np.inf]]).repeat(len(resamples), axis=1)
        if known.any():
            quantile = np.nanquantile if lacking.any() else np.quantile
            ends[:, known] = quantile(resamples[known], [tail, 1 - tail], axis=1)
        return ends[0], ends[1]

    def _clear_of_grid(self) -> pd.Series:
        means = pd.DataFrame(
            {name: self._table[name].mean(axis=1) for name in ("error", "grid_bias")}
        )
        curves = means.groupby(self._curves, dropna=False)
        kept = [clear_of_grid(curve["error"], curve["grid_bias"]) for _, curve in curves]
        if not all(curve.any() for curve in kept):
            raise NoDataError
        return pd.concat(kept).reindex(means.index)


@cache
def _weights(seeds: int) -> Array:
    """How often each resample has each seed. It serves all settings, as a seed's noise does."""
    counts = np.random.default_rng(0).multinomial(seeds, np.full(seeds, 1 / seeds), _RESAMPLES)
    return np.vstack([np.ones(seeds), counts]).T


def _resampled(errors: pd.DataFrame) -> pd.DataFrame:
    """Means over the seeds that each setting has; NaN in a resample that has none of them."""
    weights, present = _weights(errors.shape[1]), errors.notna().to_numpy()
    counts = present @ weights
    totals = errors.fillna(0).to_numpy() @ weights
    return pd.DataFrame(totals / np.where(counts > 0, counts, np.nan), index=errors.index)


def _needed(means: pd.DataFrame, target: float) -> pd.Series:
    counts = means.index.get_level_values("n").to_numpy(float)
    order = counts.argsort()
    return pd.Series(needed(counts[order], means.to_numpy()[order], target))


def _slopes(log_errors: pd.DataFrame, over: str) -> pd.Series:
    points = log_errors.index.get_level_values(over).to_numpy(float)
    if len(points) < 2 or points.min() <= 0:
        raise NoDataError
    centred = np.log(points) - np.log(points).mean()
    return pd.Series(centred @ log_errors.to_numpy() / (centred @ centred))
