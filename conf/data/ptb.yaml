defaults:
  - _self_
  - override /system@_global_.system: left_corner
type: ptb  # The Penn Treebank release at data.root.
