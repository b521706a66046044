# @package _global_
# Penn trees with function tags, empty elements and coindexation.
defaults:
  - override /system: left_corner
data:
  sample: mrg
encoder:
  embedding: 128
  characters: 48
  form_dropout: 0.3
  input_dropout: 0.1
  hidden: 128  # for speed: three layers of 160 take twice as long
  residual: true
scorer:
  hidden: 160
trainer:
  max_epochs: 60
  max_updates: 7000  # 14 epochs of CRAFT
  eval_every: 7
  batch_tokens: 1000
  min_batches: 40
  optimizer: muon
  learning_rate: 1.0e-2
  beta2: 0.9
  weight_decay: 0.1
  decay_biases: true
  tag_weight: 0.3
  span_weight: 1.0
  word_swap: 0.2
