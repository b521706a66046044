# The keys outside these groups, with their defaults, are in parsers/training/config.py.
defaults:
  - train_schema
  - system: arc_hybrid
  - oracle: static
  - encoder: bilstm
  - scorer: mlp
  - objective: local
  - tracker: none
  - data: files  # after system, which a named treebank chooses
  - _self_
  - experiment: null
  - sweep: null
  - cluster: null

# With --multirun, each run gets a folder under `output`.
hydra:
  sweep:
    dir: ${output}
    subdir: ${hydra.job.num}
  output_subdir: null
  job:
    chdir: false
