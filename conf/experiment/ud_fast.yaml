# @package _global_
# Dependencies at the highest speed, after five minutes of training.
trainer:
  max_minutes: 5
  max_epochs: 100
