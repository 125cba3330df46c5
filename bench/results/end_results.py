"""Print what each estimator achieves on real data: trials classified, and portfolios' risk.

    SPDOPT_DATA=FOLDER make bench-results

FOLDER holds these files. A table whose files are absent is skipped.

    eeg/motor_8_30hz.npy, eeg/motor_labels.npy                    45 × 64 × 240, in three runs
    eeg/ssvep_{a,b}_filterbank.npy, eeg/ssvep_{a,b}_labels.npy    32 × 24 × 512 each
    finance/pypfopt_returns.npy                                   20 × 895 daily returns
    finance/pypfopt_stock_prices.csv                              20 stocks, some listed late

docs/estimators.md names their sources.
"""

import argparse
import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import gaps
import portfolios
import spdopt
import trials
from contenders import BASELINE, ESTIMATORS, FORECASTERS, WITH_GAPS

WINDOWS = (30, 60, 250)
WINDOWS_WITH_GAPS = (250, 1000)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(cells) + " |")


def print_trials(labelled: trials.Trials, seeds: int) -> None:
    scores = {name: trials.score(each, labelled, seeds) for name, each in ESTIMATORS.items()}
    print(f"Trials right, of {len(labelled.labels)}. ± is a standard error: when clean, of the")
    print(
        f"difference from {BASELINE} over the trials; with bursts, of the mean of {seeds} seeds.\n"
    )
    rows = []
    for name, score in scores.items():
        clean_error = trials.difference_error(score.clean, scores[BASELINE].clean)
        seed_error = score.with_bursts.std(ddof=1) / np.sqrt(seeds)
        clean = f"{score.clean.sum()} ± {clean_error:.1f}"
        bursts = f"{score.with_bursts.mean():.1f} ± {seed_error:.1f}"
        rows.append([name, clean, bursts, f"{score.size:.3g}", str(score.failures)])
    print_table(["estimator", "clean", "bursts", "variance ÷ plain", "failed estimates"], rows)


def print_portfolios(data: Path) -> None:
    returns = np.load(data / "finance/pypfopt_returns.npy").astype(float)
    tests = {
        name: [portfolios.backtest(each, returns, window, max(WINDOWS)) for window in WINDOWS]
        for name, each in (ESTIMATORS | FORECASTERS).items()
    }
    print_backtests(tests, WINDOWS, BASELINE)


def print_late_listings(data: Path) -> None:
    returns = gaps.load_returns(data)
    tests = {
        name: [gaps.backtest(each, returns, window) for window in WINDOWS_WITH_GAPS]
        for name, each in WITH_GAPS.items()
    }
    reference = next(iter(tests))
    periods = " and ".join(str(len(test.realised)) for test in tests[reference])
    print(f"The {periods} periods whose window has a gap.")
    print_backtests(tests, WINDOWS_WITH_GAPS, reference)


def print_lost_electrodes(labelled: trials.Trials, seeds: int) -> None:
    print(f"Trials right, of {len(labelled.labels)}. ± is the standard error of {seeds} seeds.\n")
    rows = []
    for name, each in WITH_GAPS.items():
        right = gaps.count_right(each, labelled, seeds)
        rows.append([name, f"{right.mean():.1f} ± {right.std(ddof=1) / np.sqrt(seeds):.1f}"])
    print_table(["estimator", "right"], rows)


def print_backtests(
    tests: dict[str, list[portfolios.Backtest]], windows: tuple[int, ...], reference: str
) -> None:
    print(
        "Realised risk in % a year, and realised over predicted risk (nan if an estimate failed)."
    )
    print(f"± is a standard error: for a risk, of its difference from {reference}'s.\n")
    rows = []
    for name, by_window in tests.items():
        risks, ratios = [], []
        for test, baseline in zip(by_window, tests[reference], strict=True):
            risk, ratio = test.risk(), test.understatement()
            risk_error = risk * portfolios.ratio_error(test.realised, baseline.realised)
            ratio_error = ratio * portfolios.ratio_error(test.realised, test.predicted)
            risks.append(f"{risk:.1f} ± {risk_error:.1f}")
            ratios.append(f"{ratio:.2f} ± {ratio_error:.2f}")
        rows.append([name, *risks, *ratios])
    columns = [f"{figure}, T = {window}" for figure in ("risk", "ratio") for window in windows]
    print_table(["estimator", *columns], rows)


def print_results(data: Path, seeds: int) -> None:
    tables: dict[str, Callable[[], None]] = {
        "Motor imagery": lambda: print_trials(trials.load_motor(data), seeds),
        "SSVEP": lambda: print_trials(trials.load_ssvep(data), seeds),
        "Portfolios": lambda: print_portfolios(data),
        "Motor imagery with gaps": lambda: print_lost_electrodes(trials.load_motor(data), seeds),
        "SSVEP with gaps": lambda: print_lost_electrodes(trials.load_ssvep(data), seeds),
        "Portfolios with late listings": lambda: print_late_listings(data),
    }
    for title, print_one in tables.items():
        print(f"\n## {title}\n", flush=True)
        try:
            print_one()
        except FileNotFoundError as error:
            print(f"Skipped: {error.filename} is absent.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=5, help="how many sets of damage (default 5)")
    seeds = parser.parse_args().seeds
    if seeds < 2:
        parser.error("a standard error needs at least 2 seeds")
    data = os.environ.get("SPDOPT_DATA")
    if not data:
        print("Skipped: SPDOPT_DATA does not name a folder of recordings. --help lists the files.")
        return
    # The bursts are meant to be there, and the tables count the failures.
    warnings.simplefilter("ignore", spdopt.DataWarning)
    warnings.simplefilter("ignore", spdopt.BadItemWarning)
    print_results(Path(data), seeds)


if __name__ == "__main__":
    main()
