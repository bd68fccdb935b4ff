# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The ledger of claims
#
# After five parts, what may we say about each paper? Less than a verdict of right or wrong, and
# more than nothing. This chapter lists each paper's tables and main conclusions, in the authors'
# sense, with what we found. No status here was typed in: each follows from our results by the rules
# at the end of the page.
#
# *Covers all five papers.* You will learn to
#
# - sort claims by the evidence that could test them,
# - check that an experiment was able to test a claim before you read its result,
# - keep "not tested", "inconclusive" and "not supported" apart from each other, and from "false".
#
# **Prerequisites:** {doc}`windows_and_leakage`. It can be read before the five parts or after.
# **Time:** 45 minutes.

# %% tags=["parameters"]
papers = ["Moon", "Xu", "Jang", "Aracena", "Jolly"]  # by first author

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from eegbook import exercises, page, plots, studies

plots.use_style()

everything = studies.claims_ledger()
ledger = everything[everything["paper"].isin(papers)]
waits = ledger["status"].str.startswith("needs")


def show(paper, statuses):
    """A paper's claims. Its verdict counts on these statuses, by each claim's first words."""
    rows = ledger[ledger["paper"] == paper]
    page.claims(rows[~waits[rows.index]].sort_values("status", kind="stable"))
    waiting = rows[waits[rows.index]]
    page.claims(waiting, f"{len(waiting)} more wait for the paper's own data")
    for words, status in statuses.items():
        for _, row in rows[
            rows["claim"].str.startswith(words) & ~rows["own data"]
        ].iterrows():
            page.check(
                f"{words}: {status}", lambda r=row, s=status: r["status"].startswith(s)
            )


# %% [markdown]
# We hold none of the papers' data, so **nothing here is a reproduction, or a failure to
# reproduce**. The verdicts below describe our runs on other EEG, which we call *stand-ins*. If you
# build the book on a paper's own data, the statuses change and these paragraphs do not.

# %% tags=["hide-input"]
GROUPS = {
    "borne out": "^reproduced|holds",
    "inconclusive": "inconclusive",
    "not borne out": "not reproduced|not supported|does not hold|at odds",
    "not tested": "not tested",
    "waits for data": "needs",
}
counts = pd.DataFrame(
    {name: ledger["status"].str.contains(words) for name, words in GROUPS.items()}
)
counts = counts.groupby(ledger["paper"]).sum().loc[papers]
fig, ax = plt.subplots(figsize=(7.5, 2.6))
shades = [plots.COLORS[k] for k in (2, 4, 1)] + ["0.55", "0.85"]
counts.plot.barh(ax=ax, stacked=True, color=shades, width=0.7, legend=False)
ax.set(xlabel="claims", ylabel="", ylim=(len(papers) - 0.5, -0.5))
ax.xaxis.get_major_locator().set_params(integer=True)
plots.legend(ax)
decided = counts[["borne out", "not borne out"]].to_numpy().sum()
caption = (
    f"Of {len(ledger)} claims, {decided} are decided, and {waits.sum()} wait for data."
)
alt = "A bar for each paper, divided by the status of its claims."
page.figure(fig, caption, "the claims below", alt=alt)

# %% [markdown]
# ## Moon et al.: preference from connectivity
#
# The paper's scores come from a split that puts overlapping windows of one recording on both
# sides. On our stand-in, that split gives shuffled labels almost the same score as real ones, so
# such a score need not measure preference. Our network does not find the stand-in's rating in new
# people, so the held-out figures for Table II and its comparisons come from telling its four tasks
# apart. There, connectivity as a whole is level with power, because TE does badly; PCC and PLV
# alone are a little ahead. Depth harms connectivity a little, and it clearly helps power only
# under the paper's split. The published gain from ordering the electrodes is too small for us to
# confirm or rule out. We ran the grid of regressors only under the paper's split.

# %% tags=["hide-input"]
show(
    "Moon",
    {
        "Connectivity classifies": "not supported",
        "On connectivity": "holds",
        "On power": "not supported",
        "Ordering": "inconclusive",
        "EEG tells": "not tested",
    },
)

# %% [markdown]
# ## Xu et al.: one pass over a trial
#
# The protocol is sound, and the method works: TOO tells rest from the Stroop task in people whom it
# has never seen, and is as accurate as sliding windows. On our recordings the classical FBCSP does
# better than both. That is so whether the networks are stopped early, by the paper's recipe, or
# trained until they fit their training data. The spread of the trials' lengths looks like a
# misprint.

# %% tags=["hide-input"]
show(
    "Xu",
    {"TOO reads": "holds", "One pass": "holds", "The networks": "not supported"},
)

# %% [markdown]
# ## Jang et al.: learning the graph
#
# Under the paper's split, our graph network reaches a score of the published size on labels that
# mean nothing, by recognising recordings. On that task the choice of sampler makes no difference.
# On new trials of a real stimulus, a learned graph does beat a complete one, as the paper says, but
# one of the baselines beats both. Repeated runs agree on their graphs more than by chance, so by
# our rules that claim holds. But it is by less than one edge in a hundred: nearly all of our
# consistency comes from the graphs' density.

# %% tags=["hide-input"]
show(
    "Jang",
    {
        "DET is": "not supported",
        "The graph network beats": "not supported",
        "A learned graph": "holds",
        "Repeated": "holds",
    },
)

# %% [markdown]
# ## Aracena et al.: methods on one footing
#
# The paper's proposal, one split and one table for all methods, needs no test. Its ranking does
# not carry over to our stand-in. There the six statistics and the repaired CNN find the task in
# new people, and the wavelet methods as released hardly do. With full covariances in place of the
# released diagonal ones, wavelets and LDA find it too. A second stage of filters may help a little,
# but by less than the paper's 15 points.

# %% tags=["hide-input"]
show("Aracena", dict.fromkeys(["Wavelet energies beat", "Two stages"], "not supported"))

# %% [markdown]
# ## Jolly et al.: one encoder for many tasks
#
# Two of the paper's summaries say slightly more than its own table does. On our stand-ins, networks
# trained on labels do beat the autoencoders, but the GRU is behind EEGNet and not ahead. Those sets
# are far smaller than the two on which it won. This is the paper that you can most easily rerun
# yourself, as the end of this page explains.

# %% tags=["hide-input"]
show(
    "Jolly",
    {
        "The GRU network beats EEGNet": "not supported",
        "Networks trained on labels": "holds",
        "The GRU network is": "at odds",
    },
)

# %% [markdown]
# ## The rules
#
# **Three things precede a conclusion.** The models must have learned their training data. On a
# stand-in, some method must find the label, allowing for how many were tried. If either fails, the
# claim is *not tested*; a claim about several stand-in tasks keeps those that pass. And the
# interval must be narrow enough to tell, or it is *inconclusive*.
#
# **A comparison**, such as "connectivity beats power", is judged by the 95% interval of our
# difference. The two sides are compared on the same people or trials, so what is hard for both
# cancels.
#
# | our interval | on the paper's data | on a stand-in |
# |---|---|---|
# | lies above zero | reproduced | holds |
# | admits both no effect and the published one | inconclusive | inconclusive |
# | admits only less than the published effect | not reproduced | not supported |
#
# Where a paper gives its spread, the published effect is the low end of its own interval. Where it
# gives no size, we look for 0.02, or 0.1 in an RMSE. A claim that two methods are *equal* holds if
# the whole interval lies within 0.05 of zero, or 0.02 for one network sampled twice, and fails if
# it lies wholly beyond that.
#
# A split that shares recordings can be won by recognising them. So a claim about new people is
# judged on new people, whatever the data, and on a stand-in so are the comparisons of methods that
# were published under such a split.
#
# **A score** belongs to one data set, and other recordings can neither confirm nor refute it. On
# that set it is *reproduced* if our interval comes within 0.02 of it, or 0.1 for an RMSE, plus the
# paper's own margin where it gives a spread. A table is reproduced if four fifths of its cells are,
# leaving out any that stalled. A reproduced score says that the protocol gives that number, and not
# what the number means, so the control stands beside it.
#
# **Arithmetic** needs no data, and neither does reading a paper's tables against its conclusions.
#
# *Not supported* does not mean false. A stand-in has other people, tasks and labels, and our
# networks are smaller. Each part lists its departures from the paper, in
# {doc}`preference_classification`, {doc}`too_accuracy`, {doc}`video_identification`,
# {doc}`unified_evaluation` and {doc}`encoder_comparison`. Our own studies, of planted graphs and of
# transfer, are no claims of the authors and are not counted here.
#
# ## Filling it in
#
# Two of Jolly et al.'s data sets need no application, and make three of their six columns. Anyone
# can rerun those.
#
# ```sh
# eegbook data download bci_iv_2a mindbigdata
# eegbook build --profile paper
# ```
#
# The build runs whatever the data in hand allow, and lists what is missing. Add `--dry-run` first,
# to see how long it will take. Each chapter leaves its tables for this one, which takes them in
# place of the stand-in's, in this and every later build.

# %% tags=["hide-input", "hide-output"]
runs = ledger.query("source != ''")[["chapter", "source"]].drop_duplicates()
caption = "The runs behind the claims: data, date, commit and settings."
page.table(runs, caption, "each run's provenance", links={"chapter": "{}.html"})

# %% [markdown]
# ## Summary
#
# - Arithmetic can be checked by anyone, a comparison on any fitting data, and a score only on its
#   own.
# - An experiment tests a claim only if its models trained and its label can be learned.
# - An interval that admits both the published effect and none decides nothing.
#
# ## Exercises
#
# ```{exercise}
# :label: ledger-margin
#
# Two methods are scored on the same eight people, who differ far more than the methods do. Is the
# first better? Compare the margin of the difference with and without pairing.
#
# Write `standard_errors(one, other)`. It returns the standard error of the
# difference in means, first as if the two lists were independent, and then paired by person.
# ```
#
# ```{solution-start} ledger-margin
# :class: dropdown
# ```


# %% tags=["answer"]
def standard_errors(one, other):
    """Return the standard error of the difference in means: unpaired, and then paired."""
    unpaired = np.var(one, ddof=1) + np.var(other, ddof=1)
    return np.sqrt(np.array([unpaired, np.var(one - other, ddof=1)]) / len(one))


# %% tags=["check"]
exercises.check(
    standard_errors,
    (([1, 7], [0, 8]), [5, 1]),
    (([2, 4], [1, 3]), [2**0.5, 0]),
    hint="Variances add. For the paired error, subtract person by person first.",
    slips={"Use ddof=1, since the mean is estimated too.": [5 / 2**0.5, 1 / 2**0.5]},
)

# %%
rng = np.random.default_rng(0)
ability = rng.normal(0.7, 0.1, 8)
one, other = ability + 0.04 + rng.normal(0, 0.015, 8), ability + rng.normal(0, 0.015, 8)
unpaired, paired = 2.36 * standard_errors(one, other)  # Student's t for eight people
page.say(
    f"The difference is {np.mean(one - other):.3f}, ± {unpaired:.3f} unpaired and "
    f"± {paired:.3f} paired."
)
assert paired < np.mean(one - other) < unpaired

# %% [markdown]
# The same scores are inconclusive without pairing, and decide the matter with it.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ledger-strict
#
# A paper reports a gain of 0.04, and the gain is real. How often does each status come out if our
# margin is 0.1, and if it is 0.02? Simulate our estimate as Gaussian.
#
# Write `judge(value, margin, published)`. It returns 1 if the claim holds, 0 if it
# is inconclusive, and -1 if it is not supported.
# ```
#
# ```{solution-start} ledger-strict
# :class: dropdown
# ```


# %% tags=["answer"]
def judge(value, margin, published):
    """Return 1 if the claim holds, 0 if it is inconclusive, and -1 if it is not supported."""
    if value - margin > 0:
        return 1
    return 0 if value + margin >= published else -1


# %% tags=["check"]
exercises.check(
    judge,
    ((0.04, 0.1, 0.04), 0),
    ((0.0, 0.02, 0.04), -1),
    ((0.02, 0.01, 0.04), 1),
    hint="Look at the low end of the interval first, and then at the high end.",
    slips={
        "An interval that still admits the published gain does not count against it.": -1
    },
)

# %%
for margin in (0.1, 0.02):
    draws = rng.normal(0.04, margin / 1.96, 10_000)
    said = np.array([judge(value, margin, 0.04) for value in draws])
    page.say(
        f"Margin {margin}: holds {np.mean(said == 1):.0%}, inconclusive "
        f"{np.mean(said == 0):.0%}, not supported {np.mean(said == -1):.0%}."
    )

# %% [markdown]
# A weak experiment is mostly inconclusive, and a true claim is seldom called unsupported by either.
# A rule with only two outcomes would have turned all those inconclusive runs against the authors.
#
# ```{solution-end}
# ```
