defaults:
  - _self_
  - override /system@_global_.system: hat_constituency
type: tiger  # The TIGER release at data.root.
split: spmrl  # or hall_nivre
