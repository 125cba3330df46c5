"""Labelled EEG trials, classified by the nearest geometric mean."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import spdopt
from contenders import Array, Estimator, succeeded

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

BURST_GAIN = 10


@dataclass(frozen=True)
class Trials:
    signals: Array  # (trials, channels, samples)
    labels: Integers
    # Each fold is classified by the means of the other folds.
    folds: Integers


@dataclass(frozen=True)
class Score:
    clean: Flags  # whether each trial is right
    with_bursts: Integers  # how many trials are right, for each seed
    failures: int  # estimates that are NaN, clean or not
    size: float  # the median ratio of a clean trial's estimated variance to its plain one


def load_motor(data: Path) -> Trials:
    """Return the three runs of motor imagery, each a fold."""
    signals = np.load(data / "eeg/motor_8_30hz.npy").astype(float)
    return Trials(signals, np.load(data / "eeg/motor_labels.npy"), np.arange(len(signals)) // 15)


def load_ssvep(data: Path) -> Trials:
    """Return the two SSVEP recordings, each a fold."""
    signals = [np.load(data / f"eeg/ssvep_{name}_filterbank.npy") for name in "ab"]
    labels = [np.load(data / f"eeg/ssvep_{name}_labels.npy") for name in "ab"]
    folds = np.repeat([0, 1], [len(recording) for recording in signals])
    return Trials(np.concatenate(signals).astype(float), np.concatenate(labels), folds)


def add_bursts(signals: Array, seed: int) -> tuple[Integers, Array]:
    """Return the indices of a random half of the trials, and those trials with a burst each.

    A burst covers a tenth of the samples in a quarter of the channels. It is cut from random
    channels of a random trial, so that it has the spectrum of the filtered data.
    """
    random = np.random.default_rng(seed)
    count, channels, samples = signals.shape
    width, length = max(1, channels // 4), samples // 10
    standardized = signals / signals.std(axis=-1, keepdims=True)
    hit = random.permutation(count)[: count // 2]
    damaged = signals[hit]
    for trial in damaged:
        sources = random.choice(channels, width, replace=False)
        targets = random.choice(channels, width, replace=False)
        start = random.integers(samples - length + 1)
        stretch = slice(start, start + length)
        burst = standardized[random.integers(count), sources, stretch]
        trial[targets, stretch] += BURST_GAIN * trial[targets].std(axis=-1, keepdims=True) * burst
    return hit, damaged


def classify(estimates: Array, trials: Trials) -> Flags:
    """Return whether each trial is right. A failed estimate is wrong, and trains nothing."""
    usable = succeeded(estimates)
    right = np.zeros(len(estimates), bool)
    for fold in np.unique(trials.folds):
        train = usable & (trials.folds != fold)
        test = usable & (trials.folds == fold)
        if not train.any() or not test.any():
            continue
        classes = np.unique(trials.labels[train])
        # The mean need not be more exact than this to tell which is nearest.
        means = [
            spdopt.solve(estimates[train & (trials.labels == label)], "mean", tol=1e-4).x
            for label in classes
        ]
        distances = np.array([spdopt.distance(estimates[test], mean) for mean in means])
        guesses = classes[distances.argmin(axis=0)]
        right[test] = (guesses == trials.labels[test]) & np.isfinite(distances).all(axis=0)
    return right


def score(estimator: Estimator, trials: Trials, seeds: int) -> Score:
    clean = estimator(trials.signals)
    usable = succeeded(clean)
    failures = np.count_nonzero(~usable)
    counts = []
    for seed in range(seeds):
        hit, damaged = add_bursts(trials.signals, seed)
        estimates = clean.copy()
        estimates[hit] = estimator(damaged)
        failures += np.count_nonzero(~succeeded(estimates[hit]))
        counts.append(classify(estimates, trials).sum())
    ratios = np.diagonal(clean, axis1=1, axis2=2) / trials.signals.var(axis=-1)
    size = float(np.median(ratios[usable])) if usable.any() else np.nan
    return Score(classify(clean, trials), np.array(counts), int(failures), size)


def difference_error(first: Flags, second: Flags) -> float:
    """Return the standard error of the difference between two counts of the same trials."""
    differences = first.astype(float) - second
    return float(np.sqrt(len(differences)) * differences.std(ddof=1))
