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
  video_identification: {subjects: [1], methods: [de-knn, gnn], tests: [segment control], epochs: 1}
  graph_ablation: &smoke-cells {cells: [det 2], epochs: 1}
  graph_consistency_analysis: *smoke-cells
  graph_structure_analysis: {n_subjects: 2, n_stimuli: 2, width: 4, epochs: 1}
  statistical_features: {subjects: [1, 2, 3]}
  wavelet_features: {subjects: [1, 2, 3], kinds: [ree], splits: [leave one person out]}
  per_channel_cnn: {subjects: [1, 2, 3], seconds: 2, epochs: 1, rates: []}
  unified_evaluation: {subjects: [1, 2, 3, 4], labels: [state], n_folds: 2, epochs: 1}
  encoder_architectures: {shape: [4, 64], budget: 2}
  encoder_comparison: {tasks: [finger_movements], budget: 1, checks: true}
  universal_transfer: {tasks: [scp1, blink], sizes: [4, 8], pretraining_steps: 2, n_steps: 2}
  one_benchmark: {subjects: [1, 2, 3], methods: [power-linear, dgcnn], epochs: 2, most: [40, 20, 20]}
  interpreting_networks: {subjects: [1, 2], n_epochs: 1, n_random: 2, n_simulated: 64}
  new_people: {subjects: [1, 2], n_steps: 5, tuning_steps: 2, sizes: [20]}
  attention_and_pretraining: {subjects: [1, 2], pretraining_steps: 5, n_steps: 4, sizes: [20], n_seeds: 1}

# Data that anyone can download, scaled to two processor cores.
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
  # Each row's settings are its winners in tuning/recognition.csv and tuning/flicker.csv.
  video_identification:
    repairs: [[gnn, normalise_head], [gnn-complete, normalise_head, equal_mass]]
    folds: null
    instalments:
      recognition-baselines: &recognising
        <<: &recognition
          dataset: eegmat
          subjects: null
          channels: [Fp1, Fp2, F7, F3, F4, F8, T3, T4, C3, C4, T5, T6, O1, O2]
          deal: 12
          sfreq: 128
          band: [4, 45]
          window: 3.0
          step: 1.0
        tests: [segment]
        methods: &baselines [de-knn, de-svm, racnn, st-gcn, chebnet, dgcnn, iag]
        tuned:
          de-knn: {k: 5}
          de-svm: {penalty: 100}
          racnn: {learning_rate: 0.001, epochs: 15}
          racnn, normalised head: {learning_rate: 0.001, epochs: 18}
          st-gcn: {learning_rate: 0.003, epochs: 8}
          st-gcn, electrodes kept: {learning_rate: 0.003, epochs: 24}
          chebnet: {learning_rate: 0.001, epochs: 9}
          dgcnn: {learning_rate: 0.003, epochs: 6}
          iag: {learning_rate: 0.003, epochs: 14}
          gnn-complete: {learning_rate: 0.003, epochs: 15}
          gnn-complete (equal mass), normalised head: {learning_rate: 0.003, epochs: 4}
          gnn: {learning_rate: 0.001, epochs: 18}
          gnn, normalised head: {learning_rate: 0.003, epochs: 8}
      recognition-repairs:
        <<:
          - &repaired-baselines
            {methods: [racnn, st-gcn], originals: false, repairs: [[racnn, normalise_head], [st-gcn, keep_electrodes]]}
          - *recognising
      recognition-complete: {<<: *recognising, methods: [gnn-complete]}
      recognition-learned: {<<: *recognising, methods: [gnn]}
      flicker-baselines: &flicker
        tests: [trial, subject]
        methods: *baselines
        epochs: 60
        stopping: {patience: 6, validation: 0.2, keep_by: accuracy}
        tuned:
          de-knn: {k: 5}
          de-svm: {penalty: 100}
          racnn: {learning_rate: 0.0003}
          racnn, normalised head: {learning_rate: 0.001}
          st-gcn: {learning_rate: 0.0003}
          st-gcn, electrodes kept: {learning_rate: 0.001}
          chebnet: {learning_rate: 0.0003}
          dgcnn: {learning_rate: 0.001}
          iag: {learning_rate: 0.003}
          gnn-complete: {learning_rate: 0.0003}
          gnn-complete (equal mass), normalised head: {learning_rate: 0.001}
          gnn: {learning_rate: 0.001}
          gnn, normalised head: {learning_rate: 0.003}
      flicker-repairs: {<<: [*repaired-baselines, *flicker]}
      flicker-complete: {<<: *flicker, methods: [gnn-complete]}
      flicker-learned: {<<: *flicker, methods: [gnn]}
  # The rate and epochs are those of "gnn, normalised head" in tuning/recognition.csv.
  graph_ablation:
    <<: &open-cells
      <<: *recognition
      cells: null
      epochs: 8
      learning_rate: 0.003
      instalments:
        sto: {cells: [sto 1+skip, sto 2, sto 2+skip, sto 3, sto 3+skip]}
        det: {cells: [det 1+skip, det 2, det 2+skip, det 3, det 3+skip]}
        con: {cells: [con 1+skip, con 2, con 2+skip, con 3, con 3+skip]}
    swapped_layers: 3+skip
    folds: null
  graph_consistency_analysis: {<<: *open-cells, seeds: [0, 1, 2]}
  graph_structure_analysis:
    n_subjects: 20
    seconds: 36
    epochs: 12
    batch_size: 16
    learning_rate: 0.001
    seeds: [0, 1, 2]
    instalments: {signatures: {}, none: {signatures: 0}}
  emotion_datasets: {dataset: sam40, rating: stress, scale: [1, 10]}
  statistical_features:
    dataset: sam40
    label: &stress "thirds(stress, 1, 10)"
    instalments: {stress: {}, task: {label: task}}
  wavelet_features:
    dataset: sam40
    label: *stress
    kinds: [ree, lree]
    instalments:
      diagonal-stress: {}
      diagonal-task: &wavelet-task {label: task, splits: [10-fold, leave one person out]}
      full-task: {<<: *wavelet-task, diagonal: false, splits: [leave one person out]}
  per_channel_cnn:
    dataset: sam40
    label: task
    seconds: null
    epochs: 50
    momenta: [[0, 0.5]]
    folds: null
    instalments: {all: {}}
  unified_evaluation:
    {dataset: sam40, labels: [*stress, task], n_folds: 5, epochs: 50, instalments: {all: {}}}
  five_tasks:
    tasks: &open-tasks [thielen2021, scp1, finger_movements, blink, eegmmidb, muse_p300, eegmat]
  # Every network has the paper's learning rate, so none is tuned.
  encoder_comparison:
    tasks: *open-tasks
    all_channels: true
    budget: null
    training: &open-plateau {batch_size: 32, patience: 20}
    gru_pool: null
    adadelta_rate: null
    seeds: [0, 1, 2]
    checks: true
    instalments:
      thielen2021: {section: scores, tasks: [thielen2021]}
      scp1: {section: scores, tasks: [scp1]}
      finger_movements: {section: scores, tasks: [finger_movements]}
      blink: {section: scores, tasks: [blink]}
      eegmmidb: {section: scores, tasks: [eegmmidb]}
      # Without weights, EEGNet and the GRU give the common class even on their training data.
      muse_p300: {section: scores, tasks: [muse_p300], training: {<<: *open-plateau, class_weights: balanced}}
      eegmat: {section: scores, tasks: [eegmat]}
      encodings: {section: encodings, tasks: [thielen2021]}
  universal_transfer:
    tasks: *open-tasks
    targets: [scp1, finger_movements, muse_p300]
    pretraining_steps: 2000
    n_steps: 300
    seeds: [0, 1, 2]
    instalments:
      scp1: {targets: [scp1]}
      finger_movements: {targets: [finger_movements]}
      muse_p300: {targets: [muse_p300]}
  # SAM-40's stimulus is the task itself, so a round of the four tasks is held out instead.
  # The settings are the winners in tuning/benchmark.csv, and `sizes` follows that file's leaders.
  one_benchmark:
    dataset: sam40
    subjects: null
    label: task
    stimulus: session
    seconds: null
    methods: null
    options:
      power-linear: {penalty: 10}
      plv-linear: {penalty: 10000}
      riemann-linear: {penalty: 10000}
      de-knn: {k: 45}
      stats-svm: {sigma: 20}
      small-cnn: {learning_rate: 0.0003}
      psd-cnn3: {learning_rate: 0.001}
      pcc-cnn2: {learning_rate: 0.003}
      plv-cnn2: {learning_rate: 0.0003}
      too: {learning_rate: 0.003, step: 1.0}
      dgcnn: {learning_rate: 0.0003}
      iag: {learning_rate: 0.0003}
      racnn: {learning_rate: 0.001, width: 16, normalise_head: true}
      st-gcn: {width: 4}
      gnn-complete: {width: 16, normalise_head: true, equal_mass: true}
      gnn: {learning_rate: 0.001, width: 16, normalise_head: true}
      channel-cnn: {learning_rate: 0.0003, normalise_head: true}
      eegnet: {learning_rate: 0.003}
      four-cnn: {learning_rate: 0.001}
      gru: {learning_rate: 0.001, pool: 8}
    epochs: 60
    patience: 8
    people_folds: null
    sizes: [2, 4, 8, 16]
    n_seeds: 3
    most: [3200, 1600, 3200]
    folds: null
    instalments:
      people-estimators:
        section: people
        methods: [power-linear, plv-linear, riemann-linear, de-knn, stats-svm, lree-qda, fbcsp-svm]
      people-small: {section: people, methods: [small-cnn, too, dgcnn, iag, eegnet]}
      people-wide: {section: people, methods: [channel-cnn, four-cnn]}
      people-plv: {section: people, methods: [plv-cnn2]}
      people-gru: {section: people, methods: [gru]}
      people-gnn: {section: people, methods: [gnn]}
      people-racnn: {section: people, methods: [racnn]}
      people-psd: {section: people, methods: [psd-cnn3]}
      people-pcc: {section: people, methods: [pcc-cnn2]}
      longer-eegnet: {section: people, methods: [eegnet], patience: null}
      sizes-features: {section: sizes, methods: [power-linear, plv-linear, riemann-linear, dgcnn]}
      sizes-eegnet: {section: sizes, methods: [eegnet]}
      tests-features: {section: tests, methods: [power-linear, plv-linear, riemann-linear, de-knn, stats-svm, lree-qda, dgcnn]}
      tests-eegnet: {section: tests, methods: [eegnet]}

# The papers' own data, with whole grids and full-size models. Where a paper's recipe cannot fit
# (book/reference/training.md), the chapter's defaults run our repair beside it.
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
    <<: &paper-videos
      {dataset: deap, subjects: null, sfreq: 128, band: null, window: 3.0, step: 1.0, epochs: 30, learning_rate: 0.0001}
    methods: null
    tests: [segment, segment control, trial, subject]
    widths: {}
    peek: true
    folds: null
  graph_ablation: &paper-ablation
    {<<: *paper-videos, cells: null, width: 256, normalise_head: false, folds: null, swapped_layers: 3+skip, peek: true}
  graph_consistency_analysis: &paper-consistency
    {<<: *paper-videos, cells: null, width: 256, normalise_head: false, seeds: [4, 3, 2, 1, 0]}
  graph_structure_analysis:
    {dataset: deap, n_subjects: 32, n_stimuli: 8, seconds: 60, width: 256, segments: 5, n_layers: 3, epochs: 30, batch_size: 32, learning_rate: 0.0001,
     normalise_head: false}
  emotion_datasets: {dataset: deap}
  statistical_features: &paper-valence {dataset: deap, label: thirds(valence by stimulus)}
  wavelet_features: *paper-valence
  per_channel_cnn:
    {<<: *paper-valence, seconds: null, maps: 10, epochs: 50, kernels: [12, 14, 16, 18, 20], rates: [0.001, 0.003, 0.03],
     momenta: [[0, 0.5], [0, 0.8], [0.5, 0.5]], folds: null}
  unified_evaluation: {dataset: deap, labels: [thirds(valence by stimulus)], n_folds: null, maps: 10, epochs: 50}
  five_tasks:
    tasks: &paper-tasks [ern, smr, bmnist, bmnist_2, seed, thoughtviz]
    skip_missing: true
  encoder_comparison:
    tasks: [ern, smr, smr_person, bmnist, bmnist_2, seed, thoughtviz]
    skip_missing: true
    training: {keep_by: plain_accuracy}
    eegnet: {n_filters: 4, kernel: 32, dropout: 0.25}
    simple: false
    budget: null
    gru_pool: null
    adadelta_rate: 0.001
    seeds: [0, 1, 2]
    checks: true
  universal_transfer:
    {tasks: *paper-tasks, targets: *paper-tasks, skip_missing: true, sizes: [20, 80, 320], pretraining_steps: 2000, n_steps: 300, seeds: [0, 1, 2]}
  one_benchmark:
    {dataset: deap, subjects: null, seconds: null, methods: null, epochs: 30, most: null, folds: null,
     people_folds: null,
     options: {gnn: &repair {normalise_head: true}, channel-cnn: *repair, gnn-complete: {<<: *repair, equal_mass: true}}}

# Part III's second data set. Run it with --only and these three chapters.
paper-dreamer:
  video_identification:
    {<<: *paper-identification, dataset: dreamer, widths: {gnn: 512, gnn-complete: 512}}
  graph_ablation: {<<: *paper-ablation, dataset: dreamer, width: 512}
  graph_consistency_analysis: {<<: *paper-consistency, dataset: dreamer, width: 512}
