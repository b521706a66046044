# @package _global_
# Discontinuous trees with a stack-LSTM, trained locally and then for a beam.
defaults:
  - tiger
  - override /scorer: stack_lstm
objective:
  margin: 1.0
stages:
  local: {}  # with the static oracle: no system for discontinuous phrases has a dynamic one
  beam:
    objective: max_violation
    trainer:
      max_epochs: 6
      max_updates: 600
      learning_rate: 1.0e-3
