# @package _global_
# A second stage for a model of experiment=ptb, given as init=: it learns to recover from its mistakes.
defaults:
  - override /oracle: dynamic
data:
  sample: mrg
oracle:
  warmup: 0.0
trainer:
  max_minutes: 20
  max_epochs: 3
  batch_tokens: 1000
  learning_rate: 1.0e-3
  tag_weight: 0.3
