defaults:
  - check_schema
  - system: null
  - scorer: null
  - _self_
