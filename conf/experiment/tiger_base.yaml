# @package _global_
# Discontinuous trees with grammatical functions in any language, with a fine-tuned XLM-R base.
defaults:
  - base
  - override /system: hat_constituency
data:
  sample: export
encoder:
  name: FacebookAI/xlm-roberta-base
trainer:
  tag_weight: 0.3
  span_weight: 1.0
