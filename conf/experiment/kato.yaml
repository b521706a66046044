# @package _global_
# Kato and Matsubara's own parser, with their nonlocal dependency features. It reads words only, and
# tags as it shifts. docs/papers.md lists where it departs from their section 6.
defaults:
  - perceptron
  - override /system: left_corner
gold_tags: []
scorer:
  features: kato_nd
  pairs: false
  hash_bits: 24
objective:
  lookahead: 32
