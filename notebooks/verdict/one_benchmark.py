# %% [markdown]
# # One benchmark for five papers

# %% tags=["parameters"]
dataset = "simulated"
root = None
subjects = [1, 2, 3, 4, 5, 6]
label = "liking>5"
stimulus = "stimulus"  # the column that held-out stimuli go by
seconds = 6  # use this much of each trial; None for all of it
methods = ["power-linear", "de-knn", "lree-lda", "dgcnn"]  # None for all
options = {}  # a method's exceptions, such as {"gnn": {"width": 32}}
epochs = 4
most = [240, 120, 120]  # training, validation and test windows; None for all
folds = [0]  # of three; None for all
seed = 0
scheduler = None  # a number of processes, or a Dask address, to fit folds at once

# %%
import pandas as pd

from eegbook import data, evaluation, page, plots, studies

plots.use_style()

# %%
trials = data.load(dataset, root, subjects).crop(seconds)
trials = trials.with_labels(stimulus=trials.metadata[stimulus])
chosen = studies.benchmark_methods(methods, epochs, options)
predictions = studies.benchmark(
    trials, label, chosen, most, folds=folds, seed=seed, scheduler=scheduler
)

# %%
choices = {"validation": predictions, "test": evaluation.peek(predictions)}
both = pd.concat(table.assign(epoch_by=name) for name, table in choices.items())
scores = evaluation.score(both, by=["part", "method", "test", "epoch_by"])
scores = scores.query("metric == 'balanced_accuracy'")
flops = {name: studies.flops_a_window(trials, m, label) for name, m in chosen.items()}
scores = scores.assign(flops=scores["method"].map(flops))

# %%
sizes = (
    "{} training, {} validation and {} test windows".format(*most)
    if most
    else "all windows"
)
changed = [f"{name} {k} {v}" for name, own in options.items() for k, v in own.items()]
length = f"the first {seconds} s of each trial" if seconds else "whole trials"
note = (
    f"{len(chosen)} methods, label {label}, {length}, {sizes}, {epochs} epochs, "
    f"{len(folds or range(3))} of 3 folds; exceptions: {', '.join(changed) or 'none'}"
)
page.keep("scores", scores, trials, note)
