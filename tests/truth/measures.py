"""How results are compared with the truth."""

import numpy as np


def error_percent(result, truth, level_free=False):
    """RMS error over the result's valid cells, in per cent of the truth's standard deviation."""
    valid = np.isfinite(result)
    error = result[valid].astype(float) - truth[valid]
    if level_free:
        error -= error.mean()
    return 100 * np.sqrt(np.mean(error**2)) / np.std(truth[valid], dtype=float)


def with_ragged_outline(values, seed):
    """A copy with NaN beyond a wavy outline and in two holes: about a quarter of the cells."""
    rng = np.random.default_rng(seed)
    y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in values.shape), indexing="ij")
    angle = np.arctan2(y, x)
    waves = sum(0.16 / n**0.7 * np.cos(n * angle + rng.uniform(0, 7)) for n in range(2, 8))
    gaps = np.hypot(x, y) > 1.02 + waves
    for east, north in rng.uniform(-0.6, 0.6, (2, 2)):
        gaps |= np.hypot(x - east, y - north) < rng.uniform(0.04, 0.1)
    return np.where(gaps, np.nan, values)
