# @package _global_
# Penn trees with a stack-LSTM, trained with a dynamic oracle and then for a beam.
defaults:
  - ptb
  - override /oracle: dynamic
  - override /scorer: stack_lstm
oracle:
  temperature: 1.0
objective:
  margin: 1.0
search:
  beam: 4
stages:
  local: {}
  beam:
    objective: max_violation
    trainer:
      max_epochs: 6
      max_updates: 600
      learning_rate: 1.0e-3
