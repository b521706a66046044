# @package _global_
# Dependencies word by word, with no lookahead.
defaults:
  - override /system: arc_eager
  - override /oracle: dynamic
  - override /encoder: lstm
  - override /scorer: stack_lstm
encoder:
  embedding: 128
  characters: 48
  form_dropout: 0.3
  input_dropout: 0.1
  hidden: 192
  residual: true
  shortcut: true
tagger:
  features: true
scorer:
  hidden: 192
  label_hidden: 128
oracle:
  temperature: 1.0
objective:
  margin: 1.0
trainer:
  max_epochs: 60
  max_updates: 5000
  eval_every: 15
  batch_tokens: 1000
  min_batches: 40
  optimizer: muon
  learning_rate: 1.0e-2
  beta2: 0.9
  weight_decay: 0.1
  decay_biases: true
  tag_weight: 0.25
  word_swap: 0.2
stages:
  local: {}
  beam:
    objective: max_violation
    trainer:
      max_epochs: 30
      max_updates: 3000
      learning_rate: 4.0e-3
