# @package _global_
# For experiment=malt, Optuna varies the feature model and the learner together.
# This is the last step of Hall's tuning order. For a neural parser, use sweep=network.
defaults:
  - override /hydra/sweeper: optuna
hydra:
  mode: MULTIRUN
  sweeper:
    direction: maximize
    n_trials: 20
    n_jobs: 1
    sampler:
      seed: 1
    params:
      scorer.features: choice(phi3, phi4, phi5, phi6)
      scorer.learner: choice(svm, memory)
      scorer.neighbours: range(1, 10)
