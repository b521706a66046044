# @package _global_
# Dependencies in any language, with a fine-tuned XLM-R base.
defaults:
  - base
  - override /system: swap
oracle:
  fallback_system: arc_eager  # for oracle=dynamic, which swap lacks
encoder:
  name: FacebookAI/xlm-roberta-base
tagger:
  features: true
trainer:
  lemma_joints: true
  head_weight: 1.0
