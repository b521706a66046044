# @package _global_
# The last step of Hall's tuning order, for a neural parser, whose features are its encoder: Optuna
# varies that and the learning settings together, towards the best dev score.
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
