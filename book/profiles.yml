# A profile is papermill parameters for each chapter. What it leaves out keeps the chapter's default.

# The book as it is published. Full-size experiments are answered from book/recorded.
quick:
  preference_classification: &classes
    <<: &sam40
      {dataset: sam40, load_options: {rest_as_baseline: true}, epochs: 100, options: {batch_size: 64}}
    label: stress>5
    main_method: plv-cnn2
    grid: &table {features: [psd, pcc, plv, te], networks: [cnn1, cnn2, cnn3], n_random_orders: 3}
    unseen_grid: {label: task, load_options: {}}
  score_regression: &ratings {<<: *sam40, label: stress, main_method: plv-cnn3, grid: *table}
  misclassification_histograms: &errors
    {<<: *sam40, label: stress>5, classifier: plv-cnn2, regressor: plv-cnn3}
  too_accuracy: &too
    dataset: sam40
    load_options: {channels: [Fp1, Fp2, C3, C4, T5, T6, O1, O2], band: [1, 45]}
    label: task
    classes: [relax, stroop]
    n_folds: 4
    epochs: 40
    n_seeds: 3
  video_identification: &videos
    hold_out: [trial, subject]
    recognition:
      dataset: eegmat
      load_options: {channels: [Fp1, Fp2, F7, F3, F4, F8, T3, T4, C3, C4, T5, T6, O1, O2], band: [4, 45], sfreq: 128}
    baselines: &baselines [de-svm, racnn, st-gcn, chebnet, dgcnn, iag]
    training: tuned
    folds: null
  graph_ablation: &ablation {dataset: thielen2021, cells: null, options: {}, folds: null, n_seeds: 3}
  graph_consistency_analysis: &consistency {dataset: thielen2021, cells: null, options: {}}
  graph_structure_analysis: &structure {options: {}, n_seeds: 3}
  emotion_datasets: &stress {dataset: sam40, label: stress, scale: [1, 10]}
  statistical_features: &statistics {dataset: sam40, label: task, rating: "thirds(stress, 1, 10)"}
  wavelet_features: &wavelets {dataset: sam40, label: task}
  per_channel_cnn: &channels {dataset: sam40, label: task, epochs: 50, folds: null}
  unified_evaluation: &unified {dataset: sam40, label: task, epochs: 50}
  encoder_comparison: &encoders {tasks: [thielen2021, blink, eegmmidb, scp1, muse_p300], recipe: full, n_seeds: 3}
  universal_transfer: &transfer
    tasks: [thielen2021, scp1, finger_movements, blink, eegmmidb, muse_p300, eegmat]
    targets: [blink, scp1, thielen2021]
    pretraining_steps: 600
    n_steps: 300
    n_seeds: 5
  one_benchmark: &benchmark
    dataset: sam40
    label: task
    entrants: &entrants
      [power-linear, riemann-linear, templates, samples-linear, power-net, shallow-convnet, pcc-cnn1, small-cnn, eegnet]
    field:
      [plv-linear, psd-cnn3, pcc-cnn2, plv-cnn2, too, fbcsp-svm, de-knn, dgcnn, iag, racnn, gnn, stats-svm, lree-lda,
       channel-cnn, four-cnn, gru]
    sizes: [2, 4, 8, 16, 32]
    epochs: 100
    tune: true
    folds: null
    n_seeds: 3

# As small as each chapter can run; for the tests.
smoke:
  eeg_basics: {subjects: [3], trial: 1}
  preprocessing: {subjects: [4]}
  first_network: {subjects: [1], n_epochs: 1}
  debugging_training: {subjects: [1], n_steps: 3, n_epochs: 2, long_epochs: 3, n_seeds: 1}
  windows_and_leakage: {subjects: [1], cohort: [1, 2, 3, 4], epochs: 1, folds: [0]}
  electrode_ordering: {n_random: 10}
  preference_classification: &smoke-grid
    {subjects: [1, 2, 3], load_options: {duration: 3.5, ch_names: [F3, F4, C3, C4, O1, O2]}, epochs: 1}
  score_regression: *smoke-grid
  misclassification_histograms: *smoke-grid
  your_own_data: {method: eegnet, epochs: 1, folds: [0]}
  quorum_voting: {n_each: 2, epochs: 1}
  too_accuracy: {subjects: [1, 2, 3, 4, 5, 6, 7], epochs: 1}
  too_flop_counting: {subjects: [1, 2], repeats: 1}
  video_identification: {subjects: [1], options: {epochs: 1}}
  graph_ablation: &smoke-cells {planted: {n_subjects: 5, duration: 4}, cells: [det 3+skip], options: {epochs: 1}}
  graph_consistency_analysis: *smoke-cells
  graph_structure_analysis: {planted: {n_subjects: 5, duration: 4}, options: {epochs: 1}}
  statistical_features: {subjects: [1, 2, 3], rating: thirds(valence)}
  wavelet_features: {subjects: [1, 2, 3], splits: []}
  per_channel_cnn: {subjects: [1, 2, 3], load_options: {duration: 2}, epochs: 1}
  unified_evaluation: {subjects: [1, 2, 3, 4], n_folds: 2, epochs: 1}
  encoder_architectures: {shape: [4, 64], budget: 2}
  encoder_comparison: {tasks: [finger_movements], options: {epochs: 1}}
  universal_transfer: {tasks: [scp1, blink], sizes: [4, 8], pretraining_steps: 2, n_steps: 2, n_seeds: 1}
  one_benchmark: {subjects: [1, 2, 3, 4, 5], entrants: [power-net], field: [templates], sizes: [2], epochs: 1}
  interpreting_networks: {subjects: [1, 2], n_epochs: 1, n_random: 2, n_simulated: 64}
  new_people: {subjects: [1, 2], n_steps: 5, tuning_steps: 2, sizes: [20]}
  attention_and_pretraining: {subjects: [1, 2], pretraining_steps: 5, n_steps: 4, sizes: [20], n_seeds: 1}

# Data that anyone can download. This profile makes the records.
open:
  eeg_basics: {dataset: sam40}
  windows_and_leakage: {dataset: sam40, subjects: [1, 2, 3, 4, 5, 6, 7, 8], epochs: 5}
  signal_features: {dataset: sam40}
  topography_rendering: &open-scalp {dataset: sam40, subjects: [1, 2], channels: null}
  electrode_ordering: *open-scalp
  cnn_structures: *open-scalp
  preference_classification: *classes
  score_regression: *ratings
  misclassification_histograms: *errors
  too_accuracy: *too
  too_flop_counting: {dataset: sam40}
  video_identification: *videos
  graph_ablation: *ablation
  graph_consistency_analysis: *consistency
  graph_structure_analysis: *structure
  emotion_datasets: *stress
  statistical_features: *statistics
  wavelet_features: *wavelets
  per_channel_cnn: *channels
  unified_evaluation: *unified
  encoder_comparison: *encoders
  universal_transfer: *transfer
  one_benchmark: *benchmark

# The papers' own data, with whole grids and full-size models.
paper:
  signal_features: {dataset: deap, subjects: [1]}
  topography_rendering: &paper-scalp {dataset: deap, subjects: [1]}
  electrode_ordering: *paper-scalp
  cnn_structures: *paper-scalp
  # For DEAP's unprocessed files, add load_options: {original: true, sfreq: 128}.
  preference_classification: &paper-grid
    <<: &liking {dataset: deap, epochs: 100, options: {batch_size: 256}}
    main_method: plv-cnn2
    grid: {<<: *table, folds: null}
  score_regression: {<<: *paper-grid, main_method: plv-cnn3}
  misclassification_histograms: {<<: *liking, classifier: plv-cnn2, regressor: plv-cnn3}
  # Xu et al.'s recordings: data/files/trials.csv, with the label in a column called state.
  too_accuracy: {dataset: files, epochs: 40}
  too_flop_counting: {dataset: files}
  graph_membership_and_sampling: &paper-window {dataset: deap, width: 256}
  inception_and_message_passing: *paper-window
  video_identification: &paper-identification
    dataset: deap
    hold_out: [segment, trial, subject]
    recognition: {n_labels: 40}
    baselines: *baselines
    training: paper's
    folds: null
  graph_ablation: &paper-ablation {dataset: deap, hold_out: segment, cells: null, options: null, folds: null}
  graph_consistency_analysis: &paper-consistency {dataset: deap, hold_out: segment, cells: null, options: null, n_seeds: 5}
  graph_structure_analysis: {dataset: deap, hold_out: segment, options: null}
  emotion_datasets: {dataset: deap}
  statistical_features: &paper-valence {dataset: deap, label: thirds(valence by stimulus)}
  wavelet_features: {<<: *paper-valence, splits: [10-fold, leave one trial out]}
  per_channel_cnn:
    <<: *paper-valence
    maps: 10
    epochs: 50
    more_changes: [{kernel: 12}, {kernel: 14}, {kernel: 16}, {kernel: 18}, {learning_rate: 0.003}, {momentum: 0}, {final_momentum: 0.5}]
    folds: null
  unified_evaluation: {<<: *paper-valence, n_folds: null, maps: 10, epochs: 50}
  five_tasks:
    tasks: &paper-tasks [ern, smr, bmnist, bmnist_2, seed, thoughtviz]
    skip_missing: true
  encoder_comparison: {tasks: [seed, thoughtviz, smr, smr_person, ern, bmnist, bmnist_2], recipe: paper's, n_seeds: 3}
  universal_transfer:
    {tasks: *paper-tasks, targets: *paper-tasks, skip_missing: true, pretraining_steps: 2000, n_steps: 300, n_seeds: 3}
  one_benchmark:
    {dataset: deap, label: liking>5, with_flicker: false, entrants: *entrants, epochs: 30, folds: null,
     field: [plv-linear, psd-cnn3, pcc-cnn2, plv-cnn2, too, fbcsp-svm, de-knn, dgcnn, iag, racnn, gnn, stats-svm,
             lree-lda, channel-cnn, four-cnn, gru]}

# Part III's second data set. Run it with --only and these three chapters.
paper-dreamer:
  video_identification: {<<: *paper-identification, dataset: dreamer, recognition: {n_labels: 18}}
  graph_ablation: {<<: *paper-ablation, dataset: dreamer}
  graph_consistency_analysis: {<<: *paper-consistency, dataset: dreamer}
