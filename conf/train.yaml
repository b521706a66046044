# The keys outside these groups, with their defaults, are in parsers/commands/train.py.
defaults:
  - train_schema
  - system: arc_hybrid
  - oracle: static
  - encoder: bilstm
  - scorer: mlp
  - objective: local
  - _self_
  - experiment: null
