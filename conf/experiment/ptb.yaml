# @package _global_
# Penn trees with function tags, empty elements and coindexation.
defaults:
  - override /system: left_corner
  - override /scorer: mlp_160
data:
  sample: mrg
encoder:
  embedding: 128
  hidden: 160
  layers: 3
  dropout: 0.25
trainer:
  max_minutes: 45
  max_epochs: 18
  eval_every: 6
  batch_tokens: 1000
  learning_rate: 4.0e-3
  tag_weight: 0.3
