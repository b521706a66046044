defaults:
  - _self_
  - override /system@_global_.system: hat_constituency
type: negra
split: dubey_keller
