# @package _global_
# Not for use by itself: the settings that the _base presets share.
defaults:
  - override /encoder: pretrained
encoder:
  # Of 12 layers, this trains the 5th to the 10th. They are shares, so that they suit any depth.
  drop_layers: 0.17
  freeze_layers: 0.4
  learning_rate: 3.0e-4
  layer_decay: 0.9
  characters: 64
  hidden: 256
scorer:
  hidden: 256
  label_hidden: 128
search:
  beam: 4
trainer:
  max_epochs: 16
  max_updates: 3000
  batch_tokens: 400
  min_batches: 40
  learning_rate: 4.0e-3
  warmup: 0.06
  weight_decay: 0.01
  tag_weight: 0.5
