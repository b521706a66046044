# @package _global_
# Discontinuous trees with a stack-LSTM, trained locally and then for a beam.
defaults:
  - tiger
  - override /scorer: stack_lstm
objective:
  margin: 1.0
trainer:
  subtree_swap: 0.15
stages:
  local: {}  # with the static oracle: no system for discontinuous phrases has a dynamic one
  beam:
    objective: max_violation
    trainer:
      max_epochs: 22
      max_updates: 800
      learning_rate: 2.0e-3
