# @package _global_
# Hall's baseline: arc-eager, model Φ5 and an SVM, over gold tags. Try scorer.learner=memory too.
defaults:
  - override /system: arc_eager
  - override /encoder: none
  - override /scorer: templates
gold_tags: [upos, xpos]
scorer:
  features: phi5
  learner: svm
trainer:
  max_epochs: 1
