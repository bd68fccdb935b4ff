format: jb-book
root: index
parts:
  - caption: Foundations
    chapters:
      - file: chapters/eeg_basics
      - file: chapters/preprocessing
      - file: chapters/first_network
      - file: chapters/debugging_training
      - file: chapters/windows_and_leakage
      - file: chapters/your_own_data
  - caption: "Part I: Preference CNNs"
    chapters:
      - file: parts/preference
      - file: chapters/signal_features
      - file: chapters/topography_rendering
      - file: chapters/electrode_ordering
      - file: chapters/cnn_structures
      - file: chapters/preference_classification
      - file: chapters/score_regression
      - file: chapters/misclassification_histograms
      - file: parts/preference_verdict
  - caption: "Part II: Trials of any length"
    chapters:
      - file: parts/too
      - file: chapters/convolutional_windows
      - file: chapters/quorum_voting
      - file: chapters/too_accuracy
      - file: chapters/too_flop_counting
      - file: parts/too_verdict
  - caption: "Part III: Learning the graph"
    chapters:
      - file: parts/graphs
      - file: chapters/graph_membership_and_sampling
      - file: chapters/inception_and_message_passing
      - file: chapters/video_identification
      - file: chapters/graph_ablation
      - file: chapters/graph_consistency_analysis
      - file: chapters/graph_structure_analysis
      - file: parts/graphs_verdict
  - caption: "Part IV: Emotion on one footing"
    chapters:
      - file: parts/emotion
      - file: chapters/emotion_datasets
      - file: chapters/statistical_features
      - file: chapters/wavelet_features
      - file: chapters/per_channel_cnn
      - file: chapters/unified_evaluation
      - file: parts/emotion_verdict
  - caption: "Part V: One encoder"
    chapters:
      - file: parts/encoders
      - file: chapters/five_tasks
      - file: chapters/encoder_architectures
      - file: chapters/encoder_comparison
      - file: chapters/universal_transfer
      - file: parts/encoders_verdict
  - caption: The verdict
    chapters:
      - file: chapters/one_benchmark
      - file: chapters/claims_ledger
  - caption: Where the field has gone
    chapters:
      - file: chapters/interpreting_networks
      - file: chapters/new_people
      - file: chapters/attention_and_pretraining
  - caption: Teaching and study
    chapters:
      - file: course/guide
        sections:
          - file: course/misconceptions
          - file: course/projects
          - file: course/slides/week01
          - file: course/slides/week02
          - file: course/slides/week03
          - file: course/slides/week04
          - file: course/slides/week05
          - file: course/slides/week06
          - file: course/slides/week07
          - file: course/slides/week08
          - file: course/slides/week09
          - file: course/slides/week10
          - file: course/slides/week11
          - file: course/slides/week12
          - file: course/slides/week13
      - file: course/quizzes
      - file: course/datasets
      - file: course/glossary
      - file: course/notation
  - caption: Reference
    chapters:
      - file: reference/commands
      - file: reference/reproduce
      - file: reference/evaluation
      - file: reference/training
      - file: reference/data
      - file: reference/api
        sections:
          - file: reference/api/data
          - file: reference/api/features
          - file: reference/api/models
          - file: reference/api/evaluation
          - file: reference/api/studies
          - file: reference/api/plots
          - file: reference/api/page
          - file: reference/api/exercises
      - file: reference/scale
      - file: reference/publishing
      - file: reference/formats
      - file: reference/performance
      - file: reference/contributing
      - file: bibliography
