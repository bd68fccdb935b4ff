# %% [markdown]
# # The ledger of claims
#
# After five parts, what may we say about each paper? Less than a verdict of right or wrong, and
# more than nothing. This chapter puts every table and headline claim in one place, beside what we
# measured. No status here was typed in. Each follows from the numbers in its row, by a rule that
# you can read.
#
# *Covers all five papers.* You will learn to
#
# - sort claims by the evidence that could test them,
# - turn an estimate and its interval into a status,
# - keep "not supported" apart from "false".
#
# **Prerequisites:** {doc}`windows_and_leakage`. It can be read before the five parts or after.
# **Time:** 45 minutes.

# %% tags=["parameters"]
papers = ["Moon", "Xu", "Jang", "Aracena", "Jolly"]  # by first author

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from eegbook import exercises, page, plots, studies

plots.use_style()

everything = studies.claims_ledger()
ledger = everything[everything["paper"].isin(papers)]

# %% [markdown]
# ## Three kinds of claim
#
# **Arithmetic** needs no data. If a paper gives a range and a mean, its standard deviation has a
# ceiling. Such a claim *holds* or *does not hold*, whoever checks it.
#
# **A score**, such as an F1 of 0.969, belongs to one data set. Other recordings can neither confirm
# nor refute it, so without that set it *needs licensed data*. With it, the score is *reproduced* if
# it lies within our 95% interval, widened by 0.02 for the choices that papers leave open. We allow
# 0.1 for an RMSE, and for a table every cell must pass.
#
# **A comparison**, such as "connectivity beats power", is meant more widely, so other data do bear
# on it. It *holds on stand-in data* if our difference is above zero by more than its margin, under
# the paper's protocol and also, where we ran that, held out. The margin is half the width of the
# 95% interval. The rule is short enough to apply by hand.

# %%
gains = everything.query("kind == 'gain'")
gains = gains[gains["status"].str.contains("stand-in")]
clear = gains["paper's protocol"] > gains["paper's protocol margin"]
survives = gains["held out"].isna() | (gains["held out"] > gains["held out margin"])
np.testing.assert_array_equal(
    clear & survives, gains["status"] == "holds on stand-in data"
)

# %% [markdown]
# A claim that two methods are equal holds if their difference lies within its margin. On a paper's
# own data, a comparison is *reproduced* or *not reproduced* by the paper's protocol alone.
#
# ## The ledger

# %% tags=["hide-input"]
counts = pd.crosstab(ledger["paper"], ledger["status"], dropna=False).loc[papers]
shades = (
    [plots.COLORS[k] for k in (2, 0, 5)]
    + ["0.8"]
    + [plots.COLORS[k] for k in (4, 3, 1)]
)
fig, ax = plt.subplots(figsize=(7.5, 2.8))
counts.plot.barh(ax=ax, stacked=True, color=shades, width=0.7, legend=False)
ax.set(xlabel="claims", ylabel="", ylim=(len(papers) - 0.5, -0.5))
plots.legend(ax)
alt = "A bar for each paper, divided by the status of its claims."
page.figure(fig, "The status of each paper's claims.", "the ledger below", alt=alt)
totals = counts.sum()
page.say(
    f"Of {len(ledger)} claims, {totals['reproduced']} are reproduced and "
    f"{totals['needs licensed data']} need data that this build did not have."
)

# %% [markdown]
# Accuracies are shares of 1, and a comparison's numbers are differences. "Held out" means new
# trials in Parts I and III, and new people in Parts II and IV, unless the row says otherwise. An
# empty cell was not published, or not run. Where the data are a stand-in, **do not compare our
# numbers with the published one**. Compare them with each other.


# %% tags=["hide-input", "full-width"]
def shown(row, column):
    value, margin = row[column], row.get(f"{column} margin", 0)
    if np.isnan(value):
        return ""
    sign = "+" if row["kind"] in ("gain", "tie") else ""
    text = f"{value:,.0f}" if value > 100 else f"{value:{sign}.3f}"
    return f"{text} ±{margin:.3f}" if margin > 0 else text


numbers = ["published", "paper's protocol", "held out", "control"]
table = ledger.assign(**{c: ledger.apply(shown, axis=1, column=c) for c in numbers})
page.table(
    table[["paper", "claim", *numbers, "data", "chapter", "status"]],
    "Every table and headline claim.",
    "as published, and our runs on the data named in each row, which are described below",
    links={"chapter": "{}.html"},
)

# %% [markdown]
# ## How to read it
#
# *Not supported* does not mean false. Our stand-ins have other people, tasks and labels, our
# networks are smaller, and our margins are wide enough to hide a real but small difference. That
# is so above all in Part III, where the narrow graph networks learned little. *Holds* does not mean
# proved either, least of all for a claim of equality, which wide margins make easy to pass.
#
# Two things do carry over. Arithmetic that fails, fails everywhere, though it may be no more than
# a misprint. And where the control comes close to the score under a paper's protocol, that protocol
# cannot tell learning from recognition, on our data or on any that are built alike.
#
# ## Filling it in
#
# If you hold a paper's data, build the `paper` profile.
#
# ```sh
# eegbook build --profile paper --data /my/data
# ```
#
# Each chapter that finds its data leaves its tables for this one, which takes them in place of the
# stand-in's, in this and every later build. Add `--record` to keep them with the book's sources.
# These are the runs behind the rows above.

# %% tags=["hide-input", "hide-output"]
runs = ledger.query("source != ''")[["chapter", "source"]].drop_duplicates()
page.table(
    runs,
    "Data, date, commit and reductions.",
    "each run's provenance",
    links={"chapter": "{}.html"},
)

# %% [markdown]
# ## Summary
#
# - Arithmetic can be checked by anyone, a comparison on any fitting data, and a score only on its
#   own.
# - A status should follow from a stated rule, with the numbers beside it.
# - A claim that we could not support is an open question.
#
# ## Exercises
#
# ```{exercise}
# :label: ledger-margin
#
# Two scores have independent errors. How large is the margin of their difference? Use it to say
# whether 0.86 ± 0.03 beats 0.82 ± 0.04.
#
# Start with a function `difference_margin(one, other)`. It returns the margin of a difference
# between independent scores with these margins.
# ```
#
# ```{solution-start} ledger-margin
# :class: dropdown
# ```


# %% tags=["answer"]
def difference_margin(one, other):
    """Return the margin of a difference between independent scores with these margins."""
    return np.hypot(one, other)


# %% tags=["check"]
exercises.check(
    difference_margin,
    ((0.6, 0.8), 1),
    ((0.2, 0), 0.2),
    hint="Variances add.",
    slips={
        "Margins do not add; their squares do.": 1.4,
        "A difference is less certain than either score.": 0.2,
    },
)

# %%
page.say(f"The difference is {0.86 - 0.82:.2f} ± {difference_margin(0.03, 0.04):.2f}.")

# %% [markdown]
# It does not. The ledger uses this rule, which is cautious: two methods tested on the same trials
# share some of their errors, and a paired test would be sharper.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ledger-strict
#
# How much do the verdicts depend on the rule? Count the comparisons that hold if we ignore the
# held-out column, and if we ignore the margins.
#
# Start with a function `n_holding(values, margins)`. It returns how many rows have every value
# above its margin; NaN marks a test not run.
# ```
#
# ```{solution-start} ledger-strict
# :class: dropdown
# ```


# %% tags=["answer"]
def n_holding(values, margins):
    """Return how many rows have every value above its margin; NaN marks a test not run."""
    return np.sum(((values > margins) | np.isnan(values)).all(axis=1))


# %% tags=["check"]
exercises.check(
    n_holding,
    (([[2, 2], [2, np.nan], [2, 0]], [[1, 1], [1, np.nan], [1, 1]]), 2),
    (([[-3]], [[1]]), 0),
    hint="A row fails as soon as one test that was run fails.",
    slips={
        "A test that was not run does not count against a claim.": 1,
        "All the tests must pass, not any.": 3,
    },
)

# %%
tests = ["paper's protocol", "held out"]
values, margins = (
    gains[tests].to_numpy(),
    gains[[f"{t} margin" for t in tests]].to_numpy(),
)
page.say(
    f"Of {len(gains)} comparisons, {n_holding(values, margins)} hold. By the protocol alone it is "
    f"{n_holding(values[:, :1], margins[:, :1])}, and without margins {n_holding(values, 0)}."
)

# %% [markdown]
# A status is a summary, and a different rule gives a different one. That is why the numbers stand
# beside it.
#
# ```{solution-end}
# ```
