# @package _global_
# Dependencies at the highest speed.
defaults:
  - override /system: arc_eager
encoder:
  characters: 32  # worth two points of LAS on Turkish dev, and one on Hungarian
  form_dropout: 0.3
  input_dropout: 0.1
  hidden: 64
  dropout: 0.2
  residual: true
tagger:
  features: true
scorer:
  hidden: 96
  label_hidden: 64
trainer:
  max_epochs: 60
  max_updates: 5000
  eval_every: 15
  batch_tokens: 1000
  min_batches: 40
  optimizer: muon  # together with word_swap, worth 0.7 LAS on English dev
  learning_rate: 1.0e-2
  beta2: 0.9
  weight_decay: 0.1
  decay_biases: true
  tag_weight: 0.25
  head_weight: 1.0
  word_swap: 0.2
