defaults:
  - _self_
  - override /system@_global_.system: shift_reduce_swap
type: negra
split: dubey_keller
