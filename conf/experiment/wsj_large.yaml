# @package _global_
# The WSJ with XLNet, traces and function tags. Give the release as data.root=.
defaults:
  - large
  - override /data: ptb
  - override /system: in_order
encoder:
  name: xlnet/xlnet-large-cased
  learning_rate: 2.5e-5  # about 1e-5 on average over the layers
trainer:
  max_epochs: 20
  batch_tokens: 380  # an update has about 32 sentences
  span_weight: 1.0
  clip: 10.0
