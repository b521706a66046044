# @package _global_
# Any UD treebank with XLM-R. Give data.treebank=, and data.root= if you have the release.
defaults:
  - large
  - override /data: ud
  - override /system: swap
encoder:
  name: FacebookAI/xlm-roberta-large
tagger:
  features: true
trainer:
  max_epochs: 60
  max_updates: 12000  # 30 epochs of EWT
  batch_tokens: 260  # an update has about 32 sentences of EWT
  tag_weight: 0.5
  lemma_joints: true
  head_weight: 1.0
