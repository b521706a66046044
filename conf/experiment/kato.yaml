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
  # Searching ahead is what makes it fast. The perceptron's own updates then swing the frequent features
  # so far that the rivals are out of date, and its beam does worse than greedy search.
  optimizer: adamw
  learning_rate: 0.05
  weight_decay: 0.0
  averaging: none
  batch_tokens: 400
