# @package _global_
# Penn trees with traces, fine-tuning a small encoder such as MiniLM. Give it as encoder.name=.
defaults:
  - ud_pretrained
  - override /system: in_order
data:
  sample: mrg
trainer:
  max_updates: 5000  # 7 epochs of CRAFT
  tag_weight: 0.3
  span_weight: 1.0
