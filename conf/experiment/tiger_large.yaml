# @package _global_
# TIGER with German BERT, discontinuous and with functions. Give the release as data.root=.
defaults:
  - large
  - override /data: tiger
  - override /system: hat_constituency
encoder:
  name: deepset/gbert-large
trainer:
  max_epochs: 32
  batch_tokens: 280  # an update has about 32 sentences
  span_weight: 1.0
