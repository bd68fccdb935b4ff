"""The claims of Moon et al."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

from eegbook import evaluation
from eegbook.studies.ledger.reading import (
    Measure,
    above,
    arithmetic,
    difference,
    learnable,
    scored,
    tested_in,
    where,
)
from eegbook.studies.ledger.rules import Claim, Estimate, Findings
from eegbook.studies.preference import name_tests, preference_scores
from eegbook.support.records import read_published

CELL = ["network", "order", "feature"]
LINKS, POWER = {"order": ["distance", "random"]}, {"order": "map"}
GRID = ("one_cell", preference_scores)
Find = Callable[[pd.DataFrame, bool], Findings]


def _by_test(predictions: pd.DataFrame) -> pd.DataFrame:
    return evaluation.score(name_tests(predictions), by=["test"], spread=True)


def _by_trial(classes: pd.DataFrame, ratings: pd.DataFrame) -> pd.DataFrame:
    """Each trial's rating, and how many of its windows were misclassified."""
    wrong = (classes["predicted"] != classes["true"]).groupby(classes["trial"]).sum()
    trials = ratings.groupby("trial")[["subject", "stimulus", "true"]].first()
    return trials.assign(misclassified=wrong, stalled=classes.groupby("trial")["stalled"].max())


def _main(metric: str, measure: Measure = scored, unseen: str = "held-out people") -> Find:
    def find(table: pd.DataFrame, _own: bool) -> Findings:
        tests = "random windows", unseen, "random windows, control"
        three = (measure(where(table, test=test, metric=metric)) for test in tests)
        protocol, held_out, control = three
        return Findings(protocol, held_out, control, learnable(where(table, test=unseen)))

    return find


def _grid(metric: str, measure: Measure) -> Find:
    def find(table: pd.DataFrame, _own: bool) -> Findings:
        table = table.assign(control=table.get("control", False), label=table.get("label", ""))
        real = table[~table["control"].astype(bool)]
        by_label = [rows for _, rows in where(real, hold_out="subject").groupby("label")]
        people = next(filter(learnable, by_label), by_label[0] if by_label else real[:0])
        windows = where(real, hold_out="window", metric=metric)
        return Findings(
            measure(windows), measure(where(people, metric=metric)), None, learnable(people)
        )

    return find


def _comparison(
    claim: Callable[..., Claim], text: str, paper: pd.DataFrame, metric: str, *sides: dict
) -> Claim:
    """That the first side's cells are better than the second's."""
    higher, lower = sides[::-1] if metric == "rmse" else sides
    gap = where(paper, **higher)["value"].mean() - where(paper, **lower)["value"].mean()
    find = _grid(metric, lambda rows: difference(where(rows, **higher), where(rows, **lower)))
    return claim(text, "gain", gap, find, unseen="stand-in")


def _classification() -> Iterator[Claim]:
    paper, earlier = read_published("moon_f1"), read_published("moon_earlier")
    best = paper["value"].max()
    main = tested_in("preference_classification", "main", "deap", call=("classify", _by_test))
    grid = tested_in("preference_classification", "grid", "deap", call=GRID)
    yield main(f"Its best network has an F1 of {best}", "score", best, _main("macro_f1"))
    find = _grid("macro_f1", lambda rows: scored(rows, *CELL))
    yield grid("Table II's 21 F1 scores", "score", paper.set_index(CELL)["value"], find)
    yield main(
        "EEG tells whether a person likes what they watch",
        "gain",
        best - 0.5,
        _main("macro_f1", partial(above, level=0.5)),
        unseen="always",
        remark="It is judged on new people, since a known person's habit predicts too.",
    )
    rival = where(earlier, metric="F1", held_out="video")["value"].max()
    yield main(
        "It beats the earlier work of Table I",
        "gain",
        best - rival,
        _main("macro_f1", partial(above, level=rival), "held-out trials"),
        unseen="always",
        portable=False,
        remark=f"The rival is the best F1 on held-out videos, {rival}; ours holds out trials.",
    )
    compare = partial(_comparison, grid)
    yield compare("Connectivity classifies better than power", paper, "macro_f1", LINKS, POWER)
    text, orders = "Ordering the electrodes by distance beats a random order", LINKS["order"]
    yield compare(text, paper, "macro_f1", *({"order": order} for order in orders))
    text = "On connectivity, the deepest network classifies worst"
    shallow, deep = LINKS | {"network": ["cnn1", "cnn2"]}, LINKS | {"network": "cnn3"}
    yield compare(text, paper, "macro_f1", shallow, deep)
    sides = (POWER | {"network": network} for network in ("cnn3", "cnn1"))
    yield compare("On power, a deeper network classifies better", paper, "macro_f1", *sides)


def _regression() -> Iterator[Claim]:
    paper = read_published("moon_rmse")
    best = paper["value"].min()
    main = tested_in("score_regression", "main", "deap", slack=0.1, call=("regress", _by_test))
    grid = tested_in("score_regression", "grid", "deap", slack=0.1, call=GRID)
    yield main(f"Its best network has an RMSE of {best}", "score", best, _main("rmse"))
    find = _grid("rmse", lambda rows: scored(rows, *CELL))
    yield grid("Table III's 21 RMSEs", "score", paper.set_index(CELL)["value"], find)
    find, text = _main("rmse", partial(above, sign=-1)), "EEG predicts the rating itself"
    yield main(text, "gain", math.nan, find, unseen="always")
    compare = partial(_comparison, grid)
    yield compare("Connectivity predicts the rating better than power", paper, "rmse", LINKS, POWER)
    text = "A deeper network predicts the rating better"
    yield compare(text, paper, "rmse", {"network": "cnn3"}, {"network": "cnn1"})
    sides = ({"network": "cnn3", "order": order} for order in LINKS["order"])
    yield compare("The distance order helps the deepest regressor", paper, "rmse", *sides)


def _by_unit(unit: str, measure: Callable[[pd.DataFrame], tuple[float, float]]) -> Find:
    def find(errors: pd.DataFrame, _own: bool) -> Findings:
        if (n := errors[unit].nunique()) < 10:
            return Findings(obstacle=f"Our data have only {n} to compare.")
        stalled = errors["stalled"].any() if "stalled" in errors else False
        return Findings(Estimate(*measure(errors), stalled))

    return find


def _worst(errors: pd.DataFrame, unit: str, share: float) -> tuple[float, float]:
    """The worst few's share of the errors, beyond what shuffling whole trials gives them."""
    groups, wrong = pd.factorize(errors[unit])[0], errors["misclassified"].to_numpy()
    few, rng = max(1, round(share * (groups.max() + 1))), np.random.default_rng(0)
    seen, *chance = (
        np.sort(np.bincount(groups, amounts))[-few:].sum() / max(wrong.sum(), 1)
        for amounts in [wrong, *(rng.permutation(wrong) for _ in range(1000))]
    )
    return seen - np.mean(chance), np.quantile(chance, 0.975) - np.mean(chance)


def _dislike(errors: pd.DataFrame) -> tuple[float, float]:
    """How much lower the hardest eighth of the videos were rated than the rest."""
    rating = errors.columns[errors.columns.get_loc("stimulus") + 1]
    videos = errors.groupby("stimulus").agg({"misclassified": "sum", rating: "mean"})
    ranked = videos.sort_values("misclassified")[rating].to_numpy()
    few = max(2, len(ranked) // 8)
    low, high = ttest_ind(ranked[:-few], ranked[-few:]).confidence_interval()
    return (low + high) / 2, (high - low) / 2


def _errors() -> Iterator[Claim]:
    call = ("classify", "regress", _by_trial)
    claim = tested_in("misclassification_histograms", "errors", "deap", call=call)
    remark = "The difference is the worst few's share of the errors, less its chance level."
    for text, unit, share in (
        ("Some people are harder to read than others", "subject", 3 / 32),
        ("Some videos are harder than others", "stimulus", 5 / 40),
    ):
        find = _by_unit(unit, partial(_worst, unit=unit, share=share))
        yield claim(text, "gain", math.nan, find, remark=remark)
    find = _by_unit("stimulus", _dislike)
    yield claim("The hardest videos are the disliked ones (Fig. 5)", "gain", 5.518 - 2.933, find)


def claims() -> Iterator[Claim]:
    yield from (*_classification(), *_regression(), *_errors())
    n = 32 * 40 * int((60 - 3) / 0.5 + 1)
    remark = f"32 people, 40 videos and 115 windows make {n:,}."
    yield arithmetic("There are 147,200 windows", "cnn_structures", n == 147_200, remark)
