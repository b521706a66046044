# @package _global_
# Kato and Matsubara's system and features, with logistic regression as a cheaper learner.
# It learns from the gold derivations, which needs no search. It can still parse with search.beam=16.
defaults:
  - override /system: left_corner
  - override /encoder: none
  - override /scorer: templates
scorer:
  features: kato_nd
  pairs: false
trainer:
  max_epochs: 3
  batch_tokens: 1000
  learning_rate: 0.05
  weight_decay: 0.0
