# @package _global_
# A fast parser of Penn trees, taught by teacher= on the text of data.unlabelled=.
defaults:
  - ptb
  - _self_
encoder:
  max_features: 50000
  max_vectors: 80000
  form_dropout: 0.2
  input_dropout: 0.05
  hidden: 160
  dropout: 0.1
scorer:
  hidden: 192
  dropout: 0.05
segmenter:
  updates: 4000  # a third of them are on the teacher's cuts of running text
distillation:
  variants: 0
  vectors: 128
trainer:
  word_swap: 0.0
stages:
  taught:
    sources: [gold, model_labelled, augmented]
    trainer:
      max_epochs: 10
      max_updates: 4000
      batch_tokens: 2000
  gold:
    sources: [gold, partial]
    trainer:
      max_epochs: 3
      max_updates: 400
      learning_rate: 1.0e-3
