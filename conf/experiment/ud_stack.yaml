# @package _global_
# Dependencies with a stack-LSTM, trained with a dynamic oracle and then for a beam.
defaults:
  - ud_accurate
  - override /system: arc_hybrid_swap
  - override /oracle: dynamic
  - override /scorer: stack_lstm
oracle:
  temperature: 1.0
objective:
  margin: 1.0
stages:
  local: {}
  beam:
    objective: max_violation
    trainer:
      max_epochs: 8
      max_updates: 600
      learning_rate: 1.0e-3
