# @package _global_
# Penn trees with empty elements, word by word and with no lookahead.
defaults:
  - ud_incremental
  - override /system: left_corner
data:
  sample: mrg
tagger:
  features: false
trainer:
  max_updates: 4000
  eval_every: 7
  tag_weight: 0.3
stages:
  beam:
    trainer:
      max_updates: 1000  # Each costs three times as much as a local one.
      learning_rate: 2.0e-3
