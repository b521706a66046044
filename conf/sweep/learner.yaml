# @package _global_
# For experiment=malt, Optuna varies the SVM's kernel and the way that its instances are split.
# This is the last step of Hall's tuning order, taken in turns with `treeshift select`.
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
      scorer.gamma: tag(log, interval(0.05, 0.4))
      scorer.coef0: interval(0.0, 1.0)
      scorer.penalty: tag(log, interval(0.1, 2.0))
      scorer.tolerance: choice(0.1, 0.5, 1.0)
      scorer.smallest_group: choice(200, 500, 1000, 5000)
