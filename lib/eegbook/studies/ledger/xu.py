"""The claims of Xu et al."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from eegbook import evaluation
from eegbook.studies.ledger.reading import (
    Measure,
    above,
    arithmetic,
    lead,
    learnable,
    scored,
    tested_in,
    where,
)
from eegbook.studies.ledger.rules import Claim, Findings
from eegbook.support.records import read_published

NETWORKS, CLASSICAL = ["too", "stqv-convnet"], ["fbcsp-svm", "fbcsp-lda", "fbcsp-nbpw"]


def _scores(cells: pd.DataFrame) -> pd.DataFrame:
    """Table 1 from the chapter's predictions, under each recipe."""
    cells = cells.assign(method=cells["method"].mask(cells["control"], "too, control"))
    levels = pd.concat([cells.assign(level="cell"), evaluation.vote(cells).assign(level="trial")])
    return evaluation.score(levels, by=["method", "recipe", "level"], spread=True)


def _find(measure: Measure, **wanted: object) -> Callable[[pd.DataFrame, bool], Findings]:
    """The paper's protocol already holds out people, so two of the columns are the same."""

    def find(table: pd.DataFrame, own: bool) -> Findings:
        if "recipe" in table:  # the paper's own data are judged by its recipe
            other = table["recipe"] == ("ours" if own else "paper's")
            table = table[~other | (table["method"] == "too, control")]
        real = where(table, method=[*NETWORKS, *CLASSICAL])
        ours = measure(where(real, metric="accuracy", **wanted))
        shuffled = where(table, method="too, control", metric="accuracy").assign(method="too")
        control = measure(where(shuffled, **wanted)) if wanted.get("method") == "too" else None
        return Findings(ours, ours, control, learnable(real))

    return find


def claims() -> Iterator[Claim]:
    paper = read_published("xu_accuracy").set_index("method")[["cell", "trial"]] / 100
    cells = paper.rename_axis(columns="level").stack()
    claim = tested_in("too_accuracy", "scores", "files", call=("cross_validate", _scores))
    too, ours = partial(_find, method="too", level="trial"), cells["too", "trial"]
    yield claim(f"TOO gets {ours:.2%} of the trials right", "score", ours, too(scored))
    find = _find(lambda rows: scored(rows, "method", "level"))
    yield claim("Table 1's ten accuracies", "score", cells, find)
    text = "TOO reads the mental state of new people"
    remark = "The difference is from a constant answer."
    yield claim(text, "gain", math.nan, too(above), unseen="always", remark=remark)
    gap = ours - cells["stqv-convnet", "trial"]
    find = _find(lead("method", *NETWORKS), level="trial")
    yield claim("One pass is as accurate as sliding windows", "tie", gap, find, slack=0.05)
    gap = paper["cell"][NETWORKS].mean() - paper["cell"][CLASSICAL].mean()
    find = _find(lead("method", NETWORKS, CLASSICAL), level="cell")
    yield claim("The networks beat FBCSP, window by window", "gain", gap, find)

    share, slices = 0.4573 / 4.0959, 4194 / 294
    least = (slices + 7) / 2 / (4 * slices)
    remark = (
        f"Its two counts give {share:.2%}. Overlap alone would leave at least {least:.1%}, so its "
        "two networks differ in more than the sliding window, which the paper does not rule out."
    )
    text = "TOO needs 11.16% of the FLOPs"
    yield arithmetic(text, "too_flop_counting", round(share, 4) == 0.1116, remark)
    most = math.sqrt((15 - 10.57) * (10.57 - 5))
    remark = f"Lengths of 5 to 15 s with a mean of 10.57 allow at most {most:.2f}; a misprint?"
    text = "Trial lengths have a standard deviation of 5.86 s"
    yield arithmetic(text, "too_accuracy", most >= 5.86, remark)
