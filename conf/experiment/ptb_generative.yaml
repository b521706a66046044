# @package _global_
# A language model with Penn trees, which corrects a frozen GPT-2.
defaults:
  - override /system: in_order
  - override /encoder: causal_lm
  - override /scorer: stack_lstm
generative: true
data:
  sample: mrg
transforms:
  functions: false  # They would fill the beam with variants of one tree.
  traces: false
scorer:
  hidden: 192
  state: 96
trainer:
  max_epochs: 2
  max_updates: 3000
  eval_every: 2
  min_evaluations: 2  # Each is a wide search.
  batch_tokens: 400
  learning_rate: 3.0e-3
  calibration_words: 0  # Calibrating would take two more wide searches.
