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
trainer:
  subtree_swap: 0.15  # 0.35 is worse on Hungarian dev
stages:
  local: {}
  beam:
    objective: max_violation
    trainer:
      max_epochs: 22  # 0.4 LAS better on Hungarian dev than 8 epochs at half the rate
      max_updates: 1000
      learning_rate: 2.0e-3
