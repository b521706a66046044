# @package _global_
# Kato and Matsubara's own parser. It reads words only, and tags as it shifts.
defaults:
  - perceptron
  - override /system: left_corner
gold_tags: []
scorer:
  features: kato_nonlocal
  pairs: false
