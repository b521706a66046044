# @package _global_
# Dependencies in any language, with a fine-tuned XLM-R base.
defaults:
  - base
  - override /system: swap
oracle:
  fallback_system: arc_eager  # for oracle=dynamic, which swap lacks
encoder:
  name: FacebookAI/xlm-roberta-base
  side_layers: 3
tagger:
  features: true
trainer:
  eval_every: 4
  min_evaluations: 4  # A small dev set that is scored often picks an early model by chance.
  learning_rate: 5.0e-3
  weight_decay: 0.1
  word_swap: 0.2
  subtree_swap: 0.15
  lemma_joints: true
  head_weight: 1.0
