# @package _global_
# A language model with Penn trees and nothing pretrained: an RNNG (Dyer et al. 2016).
defaults:
  - override /system: top_down
  - override /encoder: lstm
  - override /scorer: stack_lstm
generative: true
data:
  sample: mrg
transforms:
  functions: false  # They would fill the beam with variants of one tree.
encoder:
  hidden: 192
  layers: 1
  dropout: 0.45
  shortcut: true
scorer:
  hidden: 160
  label_hidden: 64
  state: 96
  dropout: 0.3
trainer:
  max_epochs: 18
  max_updates: 10000
  eval_every: 18
  min_evaluations: 2  # Each is a wide search.
  batch_tokens: 1000
  min_batches: 40
  optimizer: muon
  learning_rate: 1.0e-2
  beta2: 0.9
  weight_decay: 0.4
  calibration_words: 0  # Calibrating would take two more wide searches.
