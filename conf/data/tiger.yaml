defaults:
  - _self_
  - override /system@_global_.system: shift_reduce_swap
type: tiger
split: spmrl  # or hall_nivre
