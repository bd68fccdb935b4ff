# The papers' claims, each paper's headline first. book/reference/contributing.md explains the fields,
# and the chapter claims_ledger the rules that judge them.

# Results to judge by: the recorded calls of one experiment, scored in groups.
tables:
  classes: {chapter: preference_classification, experiment: classify, by: [hold_out]}
  class grid: {chapter: preference_classification, experiment: one_cell, by: &cell [hold_out, feature, network, order]}
  ratings: {chapter: score_regression, experiment: regress, by: [hold_out]}
  rating grid: {chapter: score_regression, experiment: one_cell, by: *cell}
  errors: {chapter: misclassification_histograms, experiment: hardest_few}
  windows: {chapter: too_accuracy, experiment: cross_validate, by: [method, recipe]}
  trials: {chapter: too_accuracy, experiment: cross_validate, by: [method, recipe], vote: true}
  videos: {chapter: video_identification, experiment: identify, by: [hold_out, row]}
  graphs: {chapter: graph_ablation, experiment: cross_validate, by: [name]}
  swaps: {chapter: graph_ablation, experiment: swap_graphs, by: [sampler, graphs]}
  consistencies: {chapter: graph_consistency_analysis, experiment: agreement, column: consistency, scale: 0.01}
  leads: {chapter: graph_consistency_analysis, experiment: agreement, column: lead, scale: 0.01}
  statistics: {chapter: statistical_features, experiment: cross_validate, by: [method]}
  wavelets: {chapter: wavelet_features, experiment: cross_validate, by: [method, split]}
  search: {chapter: per_channel_cnn, experiment: cross_validate, by: [setting]}
  winners: {chapter: per_channel_cnn, experiment: winning_answers, by: [label], pool: true}
  one table: {chapter: unified_evaluation, experiment: cross_validate, by: [method]}
  sizes: {chapter: five_tasks, experiment: describe, column: examples}
  encoders: {chapter: encoder_comparison, experiment: train_and_test, by: [name, method, hold_out]}

Moon:
  - claim: Its best network tells liked videos from disliked ones with an F1 of 0.969
    <<: &moon {data: [deap], table: classes, metric: macro_f1, section: "One method, three tests"}
    kind: score
    published: 0.969
    rows: {hold_out: window}
  - claim: EEG tells whether a person likes what they watch
    <<: *moon
    metric: balanced_accuracy
    rows: {hold_out: subject}
    second: chance
    remark: It is judged on new people, since a known person's habit predicts too.
  - claim: It beats the earlier work of Table I
    <<: *moon
    rows: {hold_out: trial}
    second: 0.65
    published: [0.969, 0.65]
    stand_in: null
    remark: The rival is the best F1 on held-out videos; ours holds out trials.
  - claim: Connectivity classifies better than power
    <<: &moon-grid
      <<: *moon
      table: class grid
      section: &moon-claims The paper's claims beside our result
      own: {hold_out: window}
      stand_in: [{hold_out: subject}]
    first: &links {order: [distance, random]}
    second: &power {order: map}
    published: [0.921, 0.789]
  - {claim: PCC and PLV classify better than transfer entropy, <<: *moon-grid, first: {feature: [pcc, plv]}, second: {feature: te}, published: [0.937, 0.890]}
  - {claim: Ordering the electrodes by distance beats a random order, <<: *moon-grid, first: {order: distance}, second: {order: random}, published: [0.924, 0.919]}
  - claim: On connectivity, the deepest network classifies worst
    <<: *moon-grid
    rows: *links
    first: {network: [cnn1, cnn2]}
    second: {network: cnn3}
    published: [0.944, 0.877]
  - {claim: "On power, a deeper network classifies better", <<: *moon-grid, rows: *power, first: {network: cnn3}, second: {network: cnn1}, published: [0.814, 0.762]}
  - {claim: Table II's 21 F1 scores, <<: *moon-grid, kind: score, section: The whole table, published: {file: moon_f1}}
  - claim: Its best network predicts the rating with an RMSE of 1.228
    <<: &moon-ratings {<<: *moon, table: ratings, metric: rmse, smallest: 0.1, section: The score to beat}
    kind: score
    published: 1.228
    rows: {hold_out: window}
  - {claim: EEG predicts the rating itself, <<: *moon-ratings, rows: {hold_out: subject}, second: chance}
  - claim: Connectivity predicts the rating better than power
    <<: &moon-rating-grid
      <<: *moon-grid
      table: rating grid
      metric: rmse
      smallest: 0.1
      remark: SAM-40's rating cannot be read in new people.
    first: *links
    second: *power
    published: [1.427, 1.888]
  - {claim: A deeper network predicts the rating better, <<: *moon-rating-grid, first: {network: cnn3}, second: {network: cnn1}, published: [1.426, 1.584]}
  - {claim: The distance order helps the deepest regressor, <<: *moon-rating-grid, rows: {network: cnn3}, first: {order: distance}, second: {order: random}, published: [1.370, 1.378]}
  - {claim: Table III's 21 RMSEs, <<: *moon-rating-grid, kind: score, section: The whole table, published: {file: moon_rmse}, remark: ""}
  - claim: Some people are harder to read than others
    <<: &moon-errors
      data: [deap]
      table: errors
      section: The hardest few
      first: {side: observed}
      second: {side: chance}
      remark: The scores are the worst few's share of the errors, and what shuffled trials give them.
    rows: {measure: people}
  - {claim: Some videos are harder than others, <<: *moon-errors, rows: {measure: stimuli}, remark: It takes ten or more stimuli.}
  - claim: The hardest videos are the disliked ones (Fig. 5)
    <<: *moon-errors
    rows: {measure: rating}
    first: {side: other stimuli}
    second: {side: hardest stimuli}
    published: [5.518, 2.933]
    smallest: 0.5
    remark: It takes ten or more stimuli.
  - claim: There are 147,200 windows
    kind: arithmetic
    chapter: cnn_structures
    section: How much data?
    figures: [147200, equals, 147200]
    remark: 32 people, 40 videos and 115 windows make 147,200.

Xu:
  - claim: One pass is as accurate as sliding windows
    <<: &xu
      data: [files]
      table: trials
      section: The paper's claims beside our result
      own: {recipe: [paper's, none], n_units: 7}  # any trial table is called files; the paper tests seven people
      stand_in: [{recipe: [ours, none]}]
    kind: tie
    first: {method: too}
    second: {method: stqv-convnet}
    published: [0.8358, 0.8358]
    smallest: 0.05
  - claim: One pass needs fewer FLOPs than sliding windows
    <<: &xu-flops {kind: arithmetic, chapter: too_flop_counting, section: The published claim beside the bound}
    figures: [0.190, at most, 1]
    remark: With the same layers, we count about a fifth as many, and 19.0% at the paper's mean length of trial.
  - claim: One pass cuts the FLOPs to 11.16%
    <<: *xu-flops
    figures: [0.1116, at least, 0.186]
    remark: >-
      Its two counts do give 11.16%. But sharing the overlap must leave at least 18.6%, so the two networks, or the
      ways in which they were counted, differ in something else too.
  - {claim: TOO gets 83.58% of the trials right, <<: *xu, kind: score, section: "Table 1, rerun", rows: {method: too}, published: 0.8358}
  - {claim: TOO reads the mental state of new people, <<: *xu, rows: {method: too}, second: chance}
  - claim: The networks beat FBCSP, window by window
    <<: *xu
    table: windows
    first: {method: [too, stqv-convnet]}
    second: {method: [fbcsp-svm, fbcsp-lda, fbcsp-nbpw]}
    published: [0.8613, 0.8177]
  - {claim: Table 1's accuracies by trial, <<: *xu, kind: score, section: "Table 1, rerun", published: {file: xu_accuracy, column: trial, scale: 0.01}}
  - {claim: Table 1's accuracies by window, <<: *xu, table: windows, kind: score, section: "Table 1, rerun", published: {file: xu_accuracy, column: cell, scale: 0.01}}
  - claim: Trial lengths have a standard deviation of 5.86 s
    kind: arithmetic
    chapter: too_accuracy
    section: Exercises
    figures: [5.86, at most, 4.97]
    remark: Lengths of 5 to 15 s with a mean of 10.57 allow at most 4.97, so this may be a misprint.

Jang:
  - claim: The graph network names 73.5% of the videos on DEAP
    <<: &jang-score
      data: [deap]
      table: videos
      kind: score
      section: The full replication
      departure: The released code picks its epoch on the test fold, and we keep the last.
    rows: {hold_out: segment, row: gnn}
    published: {file: jang_accuracy, rows: {dataset: DEAP, method: gnn}, rename: {method: row}, scale: 0.01}
  - claim: Learning the graph helps
    <<: &jang {data: [deap], table: videos, section: What is learned about a stimulus, own: {hold_out: segment}, stand_in: [{hold_out: trial}]}
    first: {row: gnn}
    second: {row: gnn-complete + dense path}
    remark: The rival is the complete graph with a dense path, since the paper's ablation removes that path too.
  - claim: Learning the graph helps where only edges carry the label
    data: []
    table: graphs
    section: Would it do as well without one?
    rows: {dataset: simulated}
    first: {name: con 3+skip}
    second: {name: complete graph + dense path}
  - claim: The graph network beats every baseline
    <<: *jang
    section: The full replication
    first: {row: gnn}
    second: {row: [de-knn, de-svm, racnn, st-gcn, chebnet, dgcnn, iag]}
    best_of_second: true
    published: [0.735, 0.112]
  - claim: It beats every baseline on DREAMER too
    kind: reading
    chapter: video_identification
    section: The paper's claims beside our result
    figures: [55.5, at least, 56.0]
    remark: Table I has 55.5% against k-NN's 56.0%, which the paper itself calls similar.
  - claim: DET is the best sampler
    <<: &jang-grid
      data: [deap]
      table: graphs
      section: The full replication
      stand_in: [{dataset: thielen2021}, {dataset: simulated}]
    first: {name: [det 1+skip, det 2, det 2+skip, det 3, det 3+skip]}
    second: {name: [sto 1+skip, sto 2, sto 2+skip, sto 3, sto 3+skip, con 1+skip, con 2, con 2+skip, con 3, con 3+skip]}
    published: [0.743, 0.674]
  - claim: The number of graph layers matters little
    <<: *jang-grid
    kind: tie
    first: {name: [sto 3+skip, det 3+skip, con 3+skip]}
    second: {name: [sto 1+skip, det 1+skip, con 1+skip]}
    published: [0.731, 0.723]
    smallest: 0.05
    remark: We compare 3+skip with 1+skip.
  - claim: Sampling the graph again hardly changes the accuracy
    <<: *jang-grid
    table: swaps
    section: Does a trained network need its graph?
    kind: tie
    rows: {sampler: [sto, con]}
    first: {graphs: its own}
    second: {graphs: "its own, sampled again"}
  - claim: Repeated runs agree on their graphs beyond chance
    <<: *jang-grid
    table: leads
    section: Table III, rerun
    second: 0
    remark: Our score is consistency above chance, less that of untrained networks, averaged over the settings.
  - claim: The graphs match what is known of emotion in the brain
    kind: untestable
    chapter: graph_structure_analysis
    section: Is a consistent graph a correct one?
    remark: Real EEG comes with no true graph to check that against.
  - claim: Table I's nine accuracies on DEAP
    <<: &jang-first {<<: *jang-score, rows: {hold_out: segment}}
    published: {file: jang_accuracy, rows: {dataset: DEAP}, rename: {method: row}, scale: 0.01}
  - claim: Table II's fifteen accuracies on DEAP
    <<: &jang-second {<<: *jang-score, table: graphs}
    published: {file: jang_ablation, rows: {dataset: DEAP}, name: [sampler, layers], scale: 0.01}
  # Table III prints no spread. But DET with and without a skip layer is one model, and differs by about 0.1.
  - claim: Table III's fifteen consistencies on DEAP
    <<: &jang-third {<<: *jang-score, table: consistencies, smallest: 0.1}
    published: {file: jang_consistency, rows: {dataset: DEAP}, name: [sampler, layers], scale: 0.01}
  - claim: Table I's nine accuracies on DREAMER
    <<: *jang-first
    data: [dreamer]
    published: {file: jang_accuracy, rows: {dataset: DREAMER}, rename: {method: row}, scale: 0.01}
  - claim: Table II's fifteen accuracies on DREAMER
    <<: *jang-second
    data: [dreamer]
    published: {file: jang_ablation, rows: {dataset: DREAMER}, name: [sampler, layers], scale: 0.01}
  - claim: Table III's fifteen consistencies on DREAMER
    <<: *jang-third
    data: [dreamer]
    published: {file: jang_consistency, rows: {dataset: DREAMER}, name: [sampler, layers], scale: 0.01}

Aracena:
  - claim: Wavelet energies and QDA get 70.23%, the best of the three methods
    <<: &aracena-score {data: [deap], table: wavelets, kind: score, section: The full replication}
    rows: {method: lree-qda (diagonal), split: leave one trial out}
    published: 0.7023
  - claim: Wavelet energies and QDA beat a constant answer
    <<: &aracena-wavelets {data: [deap], table: wavelets, section: Three classifiers on new people}
    own: {method: lree-qda (diagonal), split: leave one trial out}
    stand_in: [{method: lree-qda, split: leave one out}]
    second: chance
    published: [0.7023, 0.45]
  - claim: LDA beats k-NN
    <<: *aracena-wavelets
    own: {method: [lree-lda (diagonal), lree-knn], split: leave one trial out}
    stand_in: [{method: [lree-lda, lree-knn], split: leave one out}]
    first: {method: [lree-lda, lree-lda (diagonal)]}
    second: {method: lree-knn}
    published: [0.6336, 0.4102]
  - claim: Wavelet energies beat the six statistics
    <<: &aracena-table
      data: [deap]
      table: one table
      section: Against the majority class
      departure: &unstated The paper does not say how it split the data, and we hold out people.
    first: {method: [lree-lda, lree-qda]}
    second: {method: stats-svm}
    published: [0.668, 0.45]
    remark: The wavelets' score is the mean of LDA and QDA. Both sides have their repairs.
  - claim: Learned features do as well as wavelet energies
    <<: *aracena-table
    kind: no loss
    first: {method: channel-cnn}
    second: {method: [lree-lda, lree-qda]}
    published: [0.68, 0.668]
    smallest: 0.05
  - claim: Two stages of filters beat one
    <<: &aracena-search {data: [deap], table: search, section: The paper's claims beside our result, departure: *unstated}
    first: &start {setting: starting point}
    second: {setting: n_stages = 1}
    published: [0.64, 0.49]
  - {claim: A learning rate above 0.03 does not help, <<: *aracena-search, kind: no loss, first: *start, second: {setting: learning_rate = 0.05}, smallest: 0.05, remark: We compare 0.005 with 0.05.}
  - claim: Momentum makes no difference
    <<: *aracena-search
    kind: tie
    first: *start
    second: {setting: "momentum = 0, final_momentum = 0.5"}
    smallest: 0.05
    remark: We compare the two ends of the paper's ranges.
  - {claim: Six statistics and an SVM get 45%, <<: *aracena-score, table: statistics, section: A label that can be learned, rows: {method: stats-svm (sigma 1)}, published: 0.45}
  - {claim: Wavelet energies and k-NN get 41.02%, <<: *aracena-score, rows: {method: lree-knn, split: 10-fold}, published: 0.4102}
  - {claim: Wavelet energies and LDA get 63.36%, <<: *aracena-score, rows: {method: lree-lda (diagonal), split: leave one trial out}, published: 0.6336}
  - {claim: The best per-channel CNN gets 68%, <<: *aracena-search, table: winners, kind: score, section: The search, published: 0.68}

Jolly:
  - claim: The GRU network beats EEGNet
    <<: &jolly
      data: [inria_ern, bci_iv_2a, mindbigdata, seed, thoughtviz]
      table: encoders
      section: The paper's claims beside our result
      rows: {hold_out: [official, trial, window]}
      stand_in: [{name: [thielen2021, blink, eegmmidb, scp1]}]
    own: {name: [seed, thoughtviz]}
    first: {method: gru}
    second: {method: eegnet}
    published: [0.759, 0.399]
    remark: The paper's scores are means over SEED and ThoughtViz, its two clear wins.
  - claim: Networks trained on labels beat the autoencoders
    <<: *jolly
    first: &large {method: [gru, four-cnn]}
    second: {method: [autoencoder-knn, autoencoder-forest]}
    published: [0.644, 0.490]
  - claim: On imagined movement, EEGNet beats the GRU network and the four-layer CNN
    <<: *jolly
    own: {name: smr_person}
    stand_in: [{name: eegmmidb}]
    first: {method: eegnet}
    second: *large
    published: [0.549, 0.359]
    waiting: needs a download
  - claim: The GRU network beats the best earlier result on every task but SMR
    <<: &jolly-reading {kind: reading, chapter: encoder_comparison, section: The paper's claims beside our result}
    figures: [0.744, at least, 0.8602]
    remark: On SEED it has 0.744 against 0.8602, as its Section V says too. For ERN, the earlier figure is an AUC, and it gives none.
  - claim: The GRU network is the best on two-class BMNIST
    <<: *jolly-reading
    figures: [0.993, at least, 0.994]
    remark: Table II has 0.993 against the four-layer CNN's 0.994, which is all but a tie.
  - {claim: Table I's sizes of five data sets, <<: *jolly, kind: score, table: sizes, rows: {}, section: Our stand-ins, published: {file: jolly_tasks, column: examples, rename: {task: name}}}
  - claim: Table II's ten scores on ERN
    <<: &jolly-score {<<: *jolly, kind: score, section: The full replication, metric: [accuracy, macro_f1]}
    own: {name: ern}
    published: {<<: &jolly-cells {file: jolly_scores, column: {accuracy: accuracy, f1: macro_f1}}, rows: {task: ern}}
  # The printed scores are multiples of 1/288, so one person's run stands for them.
  - {claim: Table II's ten scores on SMR, <<: *jolly-score, own: {name: smr_person}, published: {<<: *jolly-cells, rows: {task: smr}}, waiting: needs a download}
  - {claim: Table II's ten scores on BMNIST, <<: *jolly-score, own: {name: bmnist}, published: {<<: *jolly-cells, rows: {task: bmnist}}, waiting: needs a download}
  - {claim: Table II's ten scores on two-class BMNIST, <<: *jolly-score, own: {name: bmnist_2}, published: {<<: *jolly-cells, rows: {task: bmnist_2}}, waiting: needs a download}
  - {claim: Table II's ten scores on SEED, <<: *jolly-score, own: {name: seed}, published: {<<: *jolly-cells, rows: {task: seed}}}
  - {claim: Table II's ten scores on ThoughtViz, <<: *jolly-score, own: {name: thoughtviz}, published: {<<: *jolly-cells, rows: {task: thoughtviz}}, waiting: needs a download}
