"""Rolling minimum-variance portfolios, with short sales and no costs."""

from dataclasses import dataclass

import numpy as np

from contenders import Array, Estimator

HOLDING_DAYS = 10
DAYS_IN_A_YEAR = 252
# The bootstrap draws runs of this many holding periods, since calm and rough days cluster.
BLOCK_PERIODS = 4
RESAMPLES = 1000


@dataclass(frozen=True)
class Backtest:
    """The daily variance in each holding period. It is NaN where the estimate failed."""

    realised: Array
    predicted: Array

    @classmethod
    def of(cls, gains: Array, predicted: Array) -> "Backtest":
        """Return the backtest of the daily gains (periods, days)."""
        return cls(np.mean((gains - gains.mean()) ** 2, axis=1), predicted)

    def risk(self) -> float:
        """Return the realised standard deviation, in percent a year."""
        return float(100 * np.sqrt(DAYS_IN_A_YEAR * self.realised.mean()))

    def understatement(self) -> float:
        """Return the realised over the predicted standard deviation."""
        return float(np.sqrt(self.realised.mean() / self.predicted.mean()))


def starts_of_periods(returns: Array, first_day: int) -> range:
    return range(first_day, returns.shape[1] - HOLDING_DAYS + 1, HOLDING_DAYS)


def hold(estimates: Array, future: Array) -> tuple[Array, Array]:
    """Return the daily gains of each period's portfolio, and its predicted variance."""
    unscaled = np.linalg.solve(estimates, np.ones((*future.shape[:2], 1)))[..., 0]
    predicted = 1 / unscaled.sum(axis=1)
    return np.einsum("pa,pad->pd", unscaled * predicted[:, None], future), predicted


def backtest(estimator: Estimator, returns: Array, window: int, first_day: int) -> Backtest:
    """Hold portfolios of returns (assets, days), each chosen from the `window` days before it."""
    starts = starts_of_periods(returns, first_day)
    past = np.stack([returns[:, start - window : start] for start in starts])
    future = np.stack([returns[:, start : start + HOLDING_DAYS] for start in starts])
    return Backtest.of(*hold(estimator(past), future))


def ratio_error(numerator: Array, denominator: Array) -> float:
    """Return the relative standard error of √(Σ numerator / Σ denominator), by block bootstrap."""
    periods = len(numerator)
    starts = np.random.default_rng(0).integers(periods, size=(RESAMPLES, periods // BLOCK_PERIODS))
    drawn = (starts[..., None] + np.arange(BLOCK_PERIODS)).reshape(RESAMPLES, -1) % periods
    return float(np.log(numerator[drawn].sum(axis=1) / denominator[drawn].sum(axis=1)).std() / 2)
