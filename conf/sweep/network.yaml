# @package _global_
# For a neural parser, Optuna varies the encoder and the learning settings together.
# This is the last step of Hall's tuning order, with the encoder in place of the features.
defaults:
  - override /hydra/sweeper: optuna
hydra:
  mode: MULTIRUN
  sweeper:
    direction: maximize
    n_trials: 30
    n_jobs: 1
    sampler:
      seed: 1
    params:
      encoder.hidden: choice(96, 128, 192)
      encoder.layers: range(2, 4)
      encoder.dropout: interval(0.1, 0.4)
      trainer.learning_rate: tag(log, interval(0.001, 0.01))
