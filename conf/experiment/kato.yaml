# @package _global_
# Kato and Matsubara's parser, with their nonlocal dependency features.
# It reads words only, and tags as it shifts. docs/papers.md lists where it departs from their
# section 6.
defaults:
  - perceptron
  - override /system: left_corner
gold_tags: []
scorer:
  features: kato_nd
  pairs: false
objective:
  margin: 1.0
  lookahead: 8
trainer:
  # Searching ahead makes training fast, but it needs Adam. The perceptron's updates move the frequent
  # features so far that rivals from an earlier search are out of date.
  optimizer: adamw
  learning_rate: 0.05
  weight_decay: 0.0
  averaging: none
  batch_tokens: 400
