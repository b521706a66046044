# @package _global_
# English Penn trees with traces and function tags, with a fine-tuned RoBERTa base.
defaults:
  - base
  - override /system: in_order
data:
  sample: mrg
encoder:
  name: FacebookAI/roberta-base
trainer:
  max_updates: 5000  # 4 epochs of CRAFT
  tag_weight: 0.3
  span_weight: 1.0
