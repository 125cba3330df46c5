"""The benchmark's measures, on data whose right answers are known."""

from pathlib import Path

import numpy as np
import pytest

import end_results
import gaps
import portfolios
import trials
from contenders import ESTIMATORS, FORECASTERS, WITH_GAPS, Array


def two_classes() -> trials.Trials:
    """Return trials whose class makes one channel louder."""
    labels = np.arange(24) % 2
    signals = np.random.default_rng(0).standard_normal((24, 4, 300))
    signals[labels == 1, 0] *= 1.5
    return trials.Trials(signals, labels, np.arange(24) // 12)


def test_bursts_mislead_only_the_plain_estimator() -> None:
    plain, robust = (trials.score(ESTIMATORS[name], two_classes(), 4) for name in ("scm", "auto"))
    assert plain.clean.all() and robust.clean.all()
    assert plain.with_bursts.mean() < 22 < robust.with_bursts.mean()
    assert plain.size == pytest.approx(1)


def test_a_fold_does_not_train_itself() -> None:
    data = two_classes()
    swapped = trials.Trials(data.signals, data.labels ^ data.folds, data.folds)
    assert not trials.classify(ESTIMATORS["scm"](data.signals), swapped).any()


def test_a_failed_estimate_is_wrong() -> None:
    data = two_classes()
    estimates = ESTIMATORS["scm"](data.signals)
    estimates[4] = np.nan
    assert np.flatnonzero(~trials.classify(estimates, data)).tolist() == [4]


def test_risk_of_a_known_covariance() -> None:
    deviations = np.array([0.01, 0.02, 0.04])
    returns = deviations[:, None] * np.random.default_rng(0).standard_normal((3, 20_000))

    def quartered(past: Array) -> Array:
        return np.tile(np.diag(deviations**2) / 4, (len(past), 1, 1))

    test = portfolios.backtest(quartered, returns, 30, 30)
    assert test.risk() == pytest.approx(100 * np.sqrt(252 / np.sum(deviations**-2)), rel=0.02)
    assert test.understatement() == pytest.approx(2, rel=0.02)
    # The standard deviation of N Gaussian samples has a relative error of 1 / √(2N).
    assert portfolios.ratio_error(test.realised, test.predicted) == pytest.approx(0.005, rel=0.15)


def test_a_portfolio_sees_only_the_past() -> None:
    def by_last_day(past: Array) -> Array:
        assert past[:, 0].tolist() == [[*range(15, 20)], [*range(25, 30)]]
        return past[..., -1:]

    test = portfolios.backtest(by_last_day, np.arange(40.0)[None], 5, 20)
    assert test.realised.mean() == pytest.approx(np.arange(20, 40).var())


def test_a_late_stock_is_held_while_its_window_has_a_gap() -> None:
    returns = np.random.default_rng(0).standard_normal((3, 300))
    returns[2, :100] = np.nan
    days_listed = []

    def identity(past: Array) -> Array:
        days_listed.append(np.isfinite(past[0, 2]).sum())
        return np.eye(3)[None]

    test = gaps.backtest(identity, returns, 60)
    assert days_listed == [30, 40, 50]
    assert test.realised.mean() == pytest.approx(returns[:, 130:160].mean(axis=0).var())


def test_fitting_lost_electrodes_beats_dropping_their_samples() -> None:
    signals = two_classes().signals
    damaged = gaps.lose_electrodes(signals, 0)
    assert (np.isnan(damaged).sum(axis=-1) == 60).all()
    whole = ESTIMATORS["scm"](signals)
    dropped, fitted = (
        np.abs(WITH_GAPS[f"scm --{how}-missing"](damaged) - whole).mean() for how in ("drop", "fit")
    )
    assert fitted < 0.8 * dropped


def test_absent_data_is_skipped(tmp_path: Path, capsys: pytest.CaptureFixture[str]) -> None:
    (tmp_path / "finance").mkdir()
    returns = np.random.default_rng(0).standard_normal((3, 340)) / 100
    np.save(tmp_path / "finance/pypfopt_returns.npy", returns)
    end_results.print_results(tmp_path, 2)
    printed = capsys.readouterr().out
    assert printed.count("Skipped") == 5 and "| nan" not in printed
    assert all(f"| {name} |" in printed for name in ESTIMATORS | FORECASTERS)
