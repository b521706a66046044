# @package _global_
# Not for use by itself: the settings that the _large presets share.
# docs/recipes.md has each setting's source.
defaults:
  - override /encoder: pretrained
encoder:
  learning_rate: 5.0e-5
  layer_decay: 0.9
  checkpointing: true
  freeze_embeddings: true
  characters: 64
  hidden: 400
scorer:
  hidden: 512
  label_hidden: 256
search:
  beam: 4
trainer:
  max_epochs: 30
  batch_tokens: 300
  accumulate: 2
  learning_rate: 2.0e-3
  warmup: 0.1
  beta2: 0.999
  weight_decay: 0.01
  checkpoint_minutes: 30  # a checkpoint is several gigabytes
