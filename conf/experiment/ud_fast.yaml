# @package _global_
# Dependencies at the highest speed, after five minutes of training.
defaults:
  - override /system: arc_eager
encoder:
  dropout: 0.17
trainer:
  max_minutes: 5
  max_epochs: 100
  eval_every: 5
  beta2: 0.9
  weight_decay: 0.03
