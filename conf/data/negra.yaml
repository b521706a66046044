defaults:
  - _self_
  - override /system@_global_.system: hat_constituency
type: negra  # The NEGRA release at data.root.
split: dubey_keller
