# @package _global_
# The averaged structured perceptron with beam search and max-violation, over gold tags.
defaults:
  - override /system: arc_eager
  - override /encoder: none
  - override /scorer: templates
  - override /objective: max_violation
gold_tags: [upos, xpos]
scorer:
  features: phi5
  learner: perceptron
objective:
  # Max-violation makes one update in a sentence. This adds one for each state of the gold derivation
  # that is misclassified, which is worth three to five points of LAS on Hungarian dev.
  local_weight: 1.0
  # A rival is scored again before its update, and gives none unless it still beats gold. Without the
  # local updates it seldom does, so local_weight=0 needs lookahead=1.
  lookahead: 16
  like_lengths: true
search:
  beam: 16
trainer:
  optimizer: perceptron
  averaging: uniform
  max_epochs: 10
  batch_tokens: 100  # summed updates overshoot on the frequent features
