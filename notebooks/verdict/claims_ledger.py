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
# After five parts, what may we say about each paper? Without the papers' data we cannot call them
# right or wrong, but we can say a good deal. This chapter lists each paper's tables and main
# conclusions, in the authors' sense, with what we found. No status here was typed in: each follows
# from our results by the rules below.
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

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from eegbook import exercises, page, plots, studies

plots.use_style()

everything = studies.claims_ledger()
ledger = everything[everything["paper"].isin(papers)]
waits = ledger["status"].str.startswith("needs")


# %% tags=["hide-input"]
def show(paper):
    """A paper's claims, with its headline first and the other waiting ones folded away."""
    rows = ledger[ledger["paper"] == paper]
    folded = waits[rows.index] & (np.arange(len(rows)) > 0)
    page.claims(rows[~folded])
    page.claims(rows[folded], f"{folded.sum()} more wait for the paper's own data")


def has(words, *statuses):
    """Whether the claims that start so have these statuses, unless own data have judged them."""
    rows = everything[everything["claim"].str.startswith(words)]
    found = zip(rows["status"], statuses, strict=True)
    return rows["own data"].any() or all(ours.startswith(said) for ours, said in found)


# %% [markdown]
# ## The rules
#
# We hold none of the papers' data, so **nothing here is a reproduction, or a failure to
# reproduce**. The verdicts describe our runs on other EEG, which we call *stand-ins*. If you build
# the book on a paper's own data, the statuses change and the paragraphs do not.
#
# **A comparison**, such as "connectivity beats power", can be tried on a stand-in. We judge its
# *direction*, since the size of an effect belongs to one data set. Both sides are tested on the
# same people or trials, and we look at the 95% interval of the advantage. We also say beforehand
# how large an advantage would be worth having. That **smallest effect of interest** is 0.02 in
# accuracy or F1, and 0.1 in an RMSE, or the paper's own effect if that is smaller.
#
# | status | when |
# |---|---|
# | not tested | A model did not fit its training data, or neither side beats chance. |
# | not supported | The whole interval is below the smallest effect of interest. |
# | holds | The interval is above zero, and our estimate reaches that effect. |
# | holds, but smaller | The same, and the whole interval is below the paper's effect. |
# | inconclusive | Anything else. The interval is too wide to tell. |
#
# A claim that two methods are *equal* holds if the whole interval lies within 0.05 of zero, or 0.02
# for one network sampled twice. It fails if the interval lies wholly beyond that. A claim that one
# is *no worse* needs only one end of the interval.
#
# A split that shares recordings can be won by recognising them. So on a stand-in, we judge every
# comparison of methods on new trials or new people. Where a method needs a repair in order to
# train, it has it on both sides of a comparison.
#
# **A score** belongs to one data set, and other recordings can neither confirm nor refute it. On
# that set it is *reproduced* if our interval comes within 0.02 of it, or 0.1 for an RMSE or a
# consistency, plus the paper's own margin where it gives a spread. A table is reproduced if four
# fifths of its scores are. A reproduced score says that the protocol gives that number, and not
# what the number means.
#
# **Arithmetic** needs no data, and neither does reading a paper's tables against its conclusions.
#
# *Not supported* does not mean false. A stand-in has other people, tasks and labels, and some of
# our networks are smaller. Each part lists its departures from the paper, in
# {doc}`preference_classification`, {doc}`too_accuracy`, {doc}`video_identification`,
# {doc}`unified_evaluation` and {doc}`encoder_comparison`. Each claim links to the section that
# tests it, and one with two stand-ins has a row for each.

# %% tags=["hide-input"] name="statuses"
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
ax.set(xlabel="verdicts", ylabel="", ylim=(len(papers) - 0.5, -0.5))
ax.xaxis.get_major_locator().set_params(integer=True)
plots.legend(ax)
decided = counts[["borne out", "not borne out"]].to_numpy().sum()
caption = f"Of {len(ledger)} verdicts, {decided} are decided, and {waits.sum()} wait for data."
alt = "A bar for each paper, divided by the status of its claims."
page.figure(fig, caption, "the ledger's claims", alt=alt)

# %% [markdown] name="moon"
# ## Moon et al.: preference from connectivity
#
# The paper's scores come from a split that puts overlapping windows of one recording on both sides.
# On our stand-in, that split gives shuffled labels almost the same score as real ones, so such a
# score need not measure preference at all.
#
# Our network does not find the stand-in's rating in new people. We therefore judge the paper's
# comparisons on a label that it does find, which of four tasks a person is doing. There we agree
# most clearly that PCC and PLV beat transfer entropy. Because transfer entropy is so weak, the
# three measures of connectivity together are only level with power. The deepest network is a little
# worse on connectivity, but by too little to matter. The published gain from ordering the
# electrodes is too small for us to confirm or rule out.

# %% tags=["hide-input"] name="moon-claims"
show("Moon")
page.check("does not find", lambda: has("EEG tells", "not tested"))
page.check("the clearest", lambda: has("PCC and PLV", "holds"))
page.check("too little", lambda: has("On connectivity", "not supported"))
page.check("too small", lambda: has("Ordering", "inconclusive"))

# %% [markdown] name="xu"
# ## Xu et al.: one pass over a trial
#
# The protocol is sound, and the method works: TOO tells rest from the Stroop task in people whom it
# has never seen, and is as accurate as sliding windows. It does save most of the arithmetic, but
# one pass alone cannot save as much as the paper reports. On our recordings the classical FBCSP
# does better than both networks. That is so whether they are stopped early, by the paper's recipe,
# or trained until they fit their training data.

# %% tags=["hide-input"] name="xu-claims"
show("Xu")
page.check("the method works", lambda: has("TOO reads", "holds"))
page.check("as accurate", lambda: has("One pass is as", "holds"))
page.check("FBCSP does better", lambda: has("The networks beat", "not supported"))

# %% [markdown] name="jang"
# ## Jang et al.: learning the graph
#
# Under the paper's split, recognising the recording is enough to give a score of the published
# size. On a real stimulus and new trials, the learned graph does beat the complete one, as in the
# paper. But the paper's ablation also removes a dense layer on the raw samples, and with that layer
# put back, the complete graph wins. One of the paper's own baselines, RACNN, beats the graph
# network there too.
#
# On that stimulus DET is the best sampler, though by less than in the paper, and repeated runs
# agree on their graphs a little more than chance would have them. With our one seed, three layers
# also beat one there. The paper says that the layers matter little, and that claim is inconclusive
# only because our gap lies at the edge of what we agreed to call equal.
#
# On a simulated task in which only edges carry the label, we cannot tell the learned graph from the
# complete one. Nor can we rank the samplers there, or show that repeated runs agree. Our networks
# are eight times narrower than the paper's, which may count against them.

# %% tags=["hide-input"] name="jang-claims"
show("Jang")
page.check(
    "complete wins", lambda: has("Learning the graph", "not sup", "inconclusive")
)
page.check("RACNN", lambda: has("The graph network beats", "not supported"))
page.check("DET", lambda: has("DET is", "holds, but", "inconclusive"))
page.check("agree", lambda: has("Repeated runs", "holds", "inconclusive"))
page.check("at the edge", lambda: has("The number of graph", "incon", "incon"))

# %% [markdown] name="aracena"
# ## Aracena et al.: methods on one footing
#
# The paper's proposal, one split and one table for all methods, needs no test. We judge its ranking
# on SAM-40's four tasks, in new people, after repairing the methods that did not train. Among the
# wavelet methods, LDA beats k-NN and QDA beats a constant answer, though both by far less than in
# the paper. But the paper's best classifier is QDA, and ours is LDA. The CNN does as well as the
# wavelets. But the wavelets do not beat the six statistics, once the SVM's kernel is wide enough
# not to give a constant answer. What the paper says of the CNN's learning rate and momentum holds,
# and we cannot tell whether a second stage of filters helps.

# %% tags=["hide-input"] name="aracena-claims"
show("Aracena")
page.check("by far less", lambda: has("LDA beats", "holds, but"))
page.check("QDA too", lambda: has("Wavelet energies and QDA beat", "holds, but"))
page.check("as well", lambda: has("Learned features", "holds"))
page.check("do not beat", lambda: has("Wavelet energies beat", "not supported"))
page.check("hold", lambda: has("A learning rate", "holds") and has("Momentum", "holds"))
page.check("cannot tell", lambda: has("Two stages", "inconclusive"))

# %% [markdown] name="jolly"
# ## Jolly et al.: one encoder for many tasks
#
# On the four tasks that we judge, the GRU network is behind EEGNet, so the paper's headline does
# not carry over to them. Our data sets are much smaller than the two on which it clearly wins. The
# networks that are trained on labels do beat the autoencoders, though by less than in the paper.
#
# On imagined movement EEGNet beats the other two networks, as published. Two sentences of the
# paper's conclusion go further than its own table does.

# %% tags=["hide-input"] name="jolly-claims"
show("Jolly")
page.check(
    "behind EEGNet", lambda: has("The GRU network beats EEGNet", "not supported")
)
page.check("by less", lambda: has("Networks trained on labels", "holds, but"))
page.check("as published", lambda: has("On imagined movement", "holds"))

# %% [markdown]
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
caption = "The runs behind the claims: data, date and commit."
page.table(runs, caption, "each run's provenance", links={"chapter": "{}.html"})

# %% [markdown]
# ## Summary
#
# - Arithmetic can be checked by anyone, a comparison on any fitting data, and a score only on its
#   own.
# - An experiment tests a claim only if its models trained and one of them finds the label.
# - An interval that admits both no effect and one worth having decides nothing.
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
# A method's true advantage is 0.04, and the smallest effect of interest is 0.02. How often does
# each status come out if our margin is 0.1, and if it is 0.02? Simulate our estimate as Gaussian.
#
# Write `judge(value, margin, smallest)`. It returns 1 if the claim holds, 0 if it is inconclusive,
# and -1 if it is not supported.
# ```
#
# ```{solution-start} ledger-strict
# :class: dropdown
# ```


# %% tags=["answer"]
def judge(value, margin, smallest):
    """Return 1 if the claim holds, 0 if it is inconclusive, and -1 if it is not supported."""
    if value + margin < smallest:
        return -1
    return 1 if value - margin > 0 and value >= smallest else 0


# %% tags=["check"]
exercises.check(
    judge,
    ((0.04, 0.1, 0.02), 0),
    ((0.04, 0.01, 0.02), 1),
    ((0.004, 0.003, 0.02), -1),
    ((0.015, 0.01, 0.02), 0),
    hint="An advantage can be above zero, and still too small to matter.",
    slips={"An interval that admits a useful effect does not count against it.": -1},
)

# %%
for margin in (0.1, 0.02):
    draws = rng.normal(0.04, margin / 1.96, 10_000)
    said = np.array([judge(value, margin, 0.02) for value in draws])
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
