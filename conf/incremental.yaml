defaults:
  - incremental_schema
  - system: null
  - oracle: static
  - _self_
