defaults:
  - oracle_schema
  - system: arc_hybrid
  - oracle: static
  - _self_
