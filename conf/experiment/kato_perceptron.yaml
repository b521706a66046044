# @package _global_
# Kato and Matsubara's parser with the learner of their section 6, the averaged perceptron.
# It makes one max-violation update after each sentence, and is many times slower than
# experiment=kato.
defaults:
  - kato
objective:
  local_weight: 0.0
  margin: 0.0
  lookahead: 1
trainer:
  optimizer: perceptron
  averaging: uniform
  batch_tokens: 1
