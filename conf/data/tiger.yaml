defaults:
  - _self_
  - override /system@_global_.system: hat_constituency
type: tiger
split: spmrl  # or hall_nivre
