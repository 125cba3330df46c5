"""Signals with gaps: stocks that are listed late, and electrodes that drop out."""

from pathlib import Path

import numpy as np

import portfolios
import trials
from contenders import Array, Estimator

# A stock is bought once it has so many returns.
LEAST_DAYS = 30
LOST_ELECTRODES = 4


def load_returns(data: Path) -> Array:
    """Return the price table's daily returns (assets, days), which are NaN before a listing."""
    with (data / "finance/pypfopt_stock_prices.csv").open() as table:
        prices = np.genfromtxt(table, delimiter=",", skip_header=1)[:, 1:].T
    return np.asarray(prices[:, 1:] / prices[:, :-1] - 1)


def backtest(estimator: Estimator, returns: Array, window: int) -> portfolios.Backtest:
    """Hold portfolios of the listed stocks, in the periods whose past window has a gap."""
    gains, predicted = [], []
    for start in portfolios.starts_of_periods(returns, window):
        past = returns[:, start - window : start]
        future = returns[:, start : start + portfolios.HOLDING_DAYS]
        listed = (np.isfinite(past).sum(axis=1) >= LEAST_DAYS) & np.isfinite(future).all(axis=1)
        if np.isnan(past[listed]).any():
            gain, variance = portfolios.hold(estimator(past[None, listed]), future[None, listed])
            gains.append(gain)
            predicted.append(variance)
    return portfolios.Backtest.of(np.concatenate(gains), np.concatenate(predicted))


def lose_electrodes(signals: Array, seed: int) -> Array:
    """Return the trials with a few random channels NaN, each for its own fifth of the time."""
    random = np.random.default_rng(seed)
    _, channels, samples = signals.shape
    length = samples // 5
    damaged = signals.copy()
    for trial in damaged:
        for channel in random.choice(channels, LOST_ELECTRODES, replace=False):
            start = random.integers(samples - length + 1)
            trial[channel, start : start + length] = np.nan
    return damaged


def count_right(estimator: Estimator, labelled: trials.Trials, seeds: int) -> trials.Integers:
    """Return how many trials are right with lost electrodes, for each seed."""
    damaged = (lose_electrodes(labelled.signals, seed) for seed in range(seeds))
    return np.array([trials.classify(estimator(each), labelled).sum() for each in damaged])
