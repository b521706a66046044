# @package _global_
# Discontinuous trees with grammatical functions.
defaults:
  - override /system: hat_constituency
data:
  sample: export
encoder:
  embedding: 128
  characters: 48
  form_dropout: 0.3
  input_dropout: 0.1
  hidden: 128
  dropout: 0.25
  residual: true
scorer:
  hidden: 160
search:
  beam: 4
trainer:
  max_epochs: 60
  max_updates: 4600  # 24 epochs of Alpino
  eval_every: 12
  batch_tokens: 600
  min_batches: 40
  optimizer: muon
  learning_rate: 1.0e-2
  beta2: 0.9
  weight_decay: 0.1
  tag_weight: 0.25
  span_weight: 1.0
  word_swap: 0.2
