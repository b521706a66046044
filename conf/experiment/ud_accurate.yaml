# @package _global_
# Dependencies with a larger network than ud_fast, and with nothing pretrained.
defaults:
  - override /system: swap
oracle:
  fallback_system: arc_eager  # for oracle=dynamic, which swap lacks
encoder:
  embedding: 128
  characters: 64
  form_dropout: 0.3
  input_dropout: 0.15
  hidden: 160
  layers: 3
  dropout: 0.3
  residual: true
  shortcut: true
tagger:
  features: true
scorer:
  hidden: 192
  label_hidden: 128
  dropout: 0.15
search:
  beam: 4
trainer:
  max_epochs: 70
  max_updates: 5000  # twice as many gain nothing on English dev
  eval_every: 15
  batch_tokens: 1200
  min_batches: 40
  # At this size AdamW, the default, beats Muon by 0.2 LAS on English dev and 0.7 on Hungarian.
  learning_rate: 6.0e-3
  weight_decay: 0.1
  decay_biases: true
  tag_weight: 0.4
  lemma_joints: true  # worth 0.5 points of lemma accuracy in Turkish and Hungarian
  head_weight: 1.0
  word_swap: 0.2
