# @package _global_
# A fast dependency parser, taught by teacher= on the text of data.unlabelled=.
defaults:
  - ud_fast
  - _self_
encoder:
  max_features: 50000
  max_vectors: 80000
  characters: 48
  form_dropout: 0.2
  input_dropout: 0.05
  hidden: 128
  dropout: 0.1
scorer:
  hidden: 128
  dropout: 0.05
segmenter:
  updates: 8000  # a third of them are on the teacher's cuts of running text
  features: 60000
  token_width: 96
  token_layers: 5
distillation:
  variants: 0
  vectors: 128
trainer:
  word_swap: 0.0
stages:
  taught:
    sources: [gold, model_labelled, augmented]  # without gold, Hungarian dev loses 0.5 LAS
    trainer:
      max_epochs: 10
      max_updates: 5000
      batch_tokens: 2000
  gold:
    sources: [gold, partial]
    trainer:
      max_epochs: 3
      learning_rate: 1.0e-3
