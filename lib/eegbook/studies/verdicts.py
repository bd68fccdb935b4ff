"""What a claim is, and how its status follows from the scores beside it."""

import math
import operator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from scipy.stats import t

from eegbook.evaluation import contrast
from eegbook.support.choices import choice

REPRODUCED, NOT_REPRODUCED = "reproduced", "not reproduced"
HOLDS, SMALLER = "holds on stand-in data", "holds, but smaller"
UNSUPPORTED = "not supported on stand-in data"
INCONCLUSIVE, NOT_TESTED = "inconclusive", "not tested"
ADDS_UP, MISCOUNTED = "arithmetic holds", "arithmetic does not hold"
CONTRADICTED = "at odds with its own figures"
NEEDS_DATA, NEEDS_DOWNLOAD = "needs licensed data", "needs a download"
STATUSES = (
    *(REPRODUCED, HOLDS, SMALLER, ADDS_UP, INCONCLUSIVE, NOT_TESTED, NEEDS_DATA, NEEDS_DOWNLOAD),
    *(UNSUPPORTED, NOT_REPRODUCED, MISCOUNTED, CONTRADICTED),
)
KINDS = ("gain", "tie", "no loss", "score", "arithmetic", "reading", "untestable")
RELATIONS = {"equals": operator.eq, "at least": operator.ge, "at most": operator.le}
#: A table is reproduced if this share of its scores agree, and judged if this share can be.
AGREEING, JUDGED = 0.8, 0.5
STALLED = "A model behind it shows no sign of having learned its training data."
Verdict = tuple[str, str]  # a status, and why
Filter = dict[str, Any]  # the value, or a list of the values, that each column must have


@dataclass(frozen=True)
class Claim:
    """An entry of ``book/claims.yml``. The page on contributing explains each field."""

    claim: str
    section: str
    kind: str = "gain"
    chapter: str = ""
    table: str = ""
    data: list[str] = field(default_factory=list)
    metric: str | list[str] = "accuracy"
    rows: Filter = field(default_factory=dict)
    own: Filter = field(default_factory=dict)
    stand_in: list[Filter] | None = field(default_factory=lambda: [Filter()])
    first: Filter = field(default_factory=dict)
    second: Filter | str | float = "chance"
    best_of_second: bool = False
    published: Any = None
    figures: tuple[float, str, float] | None = None
    smallest: float = 0.02
    waiting: str = NEEDS_DATA
    departure: str = ""
    remark: str = ""

    def __post_init__(self) -> None:
        choice("kind", self.kind, KINDS, f"{self.claim}: ")


def where(table: pd.DataFrame, wanted: Filter) -> pd.DataFrame:
    """The rows that have each value, or one of each list of values."""
    for column, value in wanted.items():
        table = table[table[column].isin(value if isinstance(value, list) else [value])]
    return table


def judge(claim: Claim, low: float, value: float, high: float) -> str:
    """The status on a stand-in, from the 95% interval of the first side's advantage."""
    least, theirs = claim.smallest, math.nan
    if claim.kind == "tie":
        if max(-low, high) <= least:
            return HOLDS
        return UNSUPPORTED if low > least or high < -least else INCONCLUSIVE
    if claim.kind == "no loss":
        return HOLDS if low >= -least else UNSUPPORTED if high < -least else INCONCLUSIVE
    if claim.published:
        theirs = abs(claim.published[0] - claim.published[1])
        least = min(least, theirs)
    if high < least:
        return UNSUPPORTED
    if low > 0 and value >= least:
        return SMALLER if high < theirs else HOLDS
    return INCONCLUSIVE


def on_paper(claim: Claim) -> Verdict:
    """A claim that needs no data: its figures bear it out, or they do not."""
    if claim.figures is None:
        return NOT_TESTED, ""
    stated, relation, found = claim.figures
    if RELATIONS[relation](stated, found):
        return ADDS_UP, ""
    return (CONTRADICTED if claim.kind == "reading" else MISCOUNTED), ""


def comparison(claim: Claim, rows: pd.DataFrame, is_own: bool) -> Verdict:
    """Judge the first side against the second, which may be chance or a fixed score."""
    sides = [where(rows, claim.first)]
    if isinstance(claim.second, dict):
        others = where(rows, claim.second)
        sides.append(others.nlargest(1, "value") if claim.best_of_second else others)
    if any(side.empty for side in sides):
        return NOT_TESTED, "It was not run."
    sign = -1 if claim.metric == "rmse" else 1  # a lower error is the better one
    means = [_mean(side) for side in sides]
    chance = sides[0]["baseline"].mean()
    if len(sides) == 2:
        gap, second = contrast(*sides), means[1]["value"]
    else:
        second = chance if claim.second == "chance" else claim.second
        gap = means[0] - second
    low, value, high = sorted(sign * gap)
    why = f"We get {means[0]['value']:z.3f} against {second:z.3f}"
    why += "." if math.isnan(chance) or second == chance else f", where chance is {chance:.3f}."
    why += f" The advantage is {value:+z.3f}, between {low:+z.3f} and {high:+z.3f}."
    if claim.published:
        why += " The paper has {:.3f} against {:.3f}.".format(*claim.published)
    if math.isnan(low + high):
        return NOT_TESTED, "It has too few people, trials or settings for an interval."
    if any((side["stalled"] > 0).any() for side in sides):
        return NOT_TESTED, f"{STALLED} {why}"
    if not is_own and all((sign * (mean - chance)).min() <= 0 for mean in means):
        return NOT_TESTED, f"No model is clearly above chance on the stand-in. {why}"
    status = judge(claim, low, value, high)
    on_own_data = {HOLDS: REPRODUCED, SMALLER: REPRODUCED, UNSUPPORTED: NOT_REPRODUCED}
    return on_own_data.get(status, status) if is_own else status, why


def _mean(rows: pd.DataFrame) -> pd.Series:
    """With its interval. Rows that have none of their own are repeated measurements."""
    if (rows["low"] != rows["high"]).any() or len(rows) == 1:
        return contrast(rows)
    margin = t.ppf(0.975, len(rows) - 1) * rows["value"].sem()
    return rows["value"].mean() + pd.Series({"value": 0, "low": -margin, "high": margin})


def scores(claim: Claim, rows: pd.DataFrame, printed: pd.DataFrame) -> Verdict:
    """A score agrees if the gap between the two intervals is within ``smallest``.

    ``printed`` has the paper's ``published`` scores, their ``margin``, and columns that name them.
    """
    naming = [column for column in printed if column in rows]
    ours = rows.merge(printed, on=naming) if naming else rows.merge(printed, how="cross")
    trained = ours[~(ours["stalled"] > 0)]
    if len(ours) < JUDGED * len(printed):
        return NOT_TESTED, f"Only {len(ours)} of its {len(printed)} scores were run."
    if len(trained) < JUDGED * len(printed):
        return NOT_TESTED, STALLED
    reach = trained["margin"] + claim.smallest
    agrees = trained["published"].between(trained["low"] - reach, trained["high"] + reach)
    blind = trained["baseline"].between(trained["low"], trained["high"])
    blind &= (trained["published"] - trained["baseline"]).abs() > reach
    if len(printed) == 1:
        why = (
            "We get {value:.3f}, between {low:.3f} and {high:.3f}, where chance is {baseline:.3f}."
        )
        why = why.format(**trained.iloc[0])
    else:
        why = f"{agrees.sum()} of {len(trained)} scores agree."
        if n := len(printed) - len(trained):
            why += f" Another {n} stalled or were not run."
    if agrees.mean() < AGREEING:
        return NOT_REPRODUCED, why
    return (REPRODUCED if (agrees & ~blind).mean() >= AGREEING else INCONCLUSIVE), why
