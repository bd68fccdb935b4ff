"""The uncertainty of one score, and of differences between scores that share their test data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.stats import norm, t

from eegbook.support.files import digest

N_RESAMPLES = 2000
MOST_BLOCKS = 40
Z = norm.ppf(0.975)


def resamples(n: int, seed: int) -> Iterator[np.ndarray]:
    """How often each of ``n`` units counts: once in the first row, and as drawn in the others.

    The rows come in batches of about a million numbers, to bound the memory.
    """
    rng, size = np.random.default_rng(seed), max(1, 1_000_000 // n)
    yield np.ones((1, n))
    for done in range(0, N_RESAMPLES, size):
        yield rng.multinomial(n, np.full(n, 1 / n), min(size, N_RESAMPLES - done)).astype(float)


def bootstrap_interval(resampled: np.ndarray, n: int) -> np.ndarray:
    """The middle 95% of the resampled scores, widened as Student's interval is.

    Resampling takes the spread of ``n`` units for the truth. It is too small on average, and
    uncertain as well: with five people, the plain interval covers 84% of the time. One unit has no
    spread, and so no interval.
    """
    if n < 2:
        return np.full(2, np.nan)
    low, middle, high = np.nanquantile(resampled, [0.025, 0.5, 0.975])
    widening = t.ppf(0.975, n - 1) / Z * np.sqrt(n / (n - 1))
    return middle + widening * (np.array([low, high]) - middle)


def leaving_out(n: int) -> np.ndarray:
    """Weights that leave out each unit in turn or, if they are many, each of 40 random blocks."""
    blocks = np.arange(n) if n <= MOST_BLOCKS else np.random.default_rng(0).permutation(n)
    return (blocks % MOST_BLOCKS != np.arange(min(n, MOST_BLOCKS))[:, None]).astype(float)


def influence(units: object, without: np.ndarray) -> str:
    """The jackknife, from a score ``without`` each unit: terms whose squares sum to its variance.

    They are headed by a hash of ``units``, by which scores on the same ones are paired.
    """
    if (n := len(without)) < 2 or np.isnan(without).all():
        return ""
    terms = np.nan_to_num(np.nanmean(without) - without) * np.sqrt((n - 1) / n)
    return f"{digest(str(units))[:6]}:" + " ".join(f"{term:z.3g}" for term in terms.round(7))


def influence_of_repeats(repeats: object, values: Sequence[float]) -> str:
    """The same for the mean of several runs."""
    each = np.asarray(values, dtype=float)
    return influence(repeats, (each.sum() - each) / max(len(each) - 1, 1))


def contrast(rows: pd.DataFrame, others: pd.DataFrame | None = None) -> pd.Series:
    """The mean of some rows of :func:`score`, less the mean of ``others``, with a 95% interval.

    Scores made with ``spread=True`` are paired: what is hard for both sides cancels, whether it is
    a person, a trial or a seed. Other rows count as independent, which is cautious.

    Returns ``value``, ``low`` and ``high``.
    """
    sides = [(1, rows)] if others is None else [(1, rows), (-1, others)]
    if any(side.empty for _, side in sides):
        raise ValueError("A contrast needs at least one score on each side.")
    value, unpaired = 0.0, 0.0
    terms: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(1))
    for sign, side in sides:
        value += sign * side["value"].mean()
        known = side.get("influence", pd.Series("", side.index)).astype(object)
        known = known.fillna("").astype(str).to_numpy()
        for part in filter(None, "|".join(known).split("|")):
            units, numbers = part.split(":")
            terms[units] = terms[units] + sign / len(side) * np.array(numbers.split(), dtype=float)
        # Such rows may share their test trials, so averaging is not taken to narrow them.
        margins = ((side["high"] - side["low"]) / 2).to_numpy()[known == ""]
        unpaired += (margins.sum() / len(side) / Z) ** 2
    variances = np.array([np.sum(one**2) for one in terms.values()])
    variance = variances.sum() + unpaired
    shakiness = np.sum(variances**2 / [len(one) - 1 for one in terms.values()])
    quantile = t.ppf(0.975, variance**2 / shakiness) if shakiness else Z  # Welch and Satterthwaite
    margin = quantile * np.sqrt(variance)
    return pd.Series({"value": value, "low": value - margin, "high": value + margin})
