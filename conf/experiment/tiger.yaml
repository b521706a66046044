# @package _global_
# Discontinuous trees with grammatical functions. The network is that of ud_accurate.
defaults:
  - override /system: hat_constituency  # a point of F1 better on Alpino dev than a swap system
data:
  sample: export
encoder:
  embedding: 128
  characters: 64
  form_dropout: 0.3
  input_dropout: 0.15
  hidden: 160
  layers: 3  # 0.9 F1 better on Alpino dev than two layers of 128 under Muon
  dropout: 0.3
  residual: true
  shortcut: true
scorer:
  hidden: 192
  label_hidden: 128
  dropout: 0.15
search:
  beam: 4  # worth a point of F1 on dev; 16 adds a tenth more
trainer:
  max_epochs: 60
  max_updates: 4600  # 36 epochs of Alpino
  eval_every: 20
  batch_tokens: 900
  min_batches: 40
  weight_decay: 0.1
  decay_biases: true
  tag_weight: 0.25
  span_weight: 1.0
  word_swap: 0.2
