type: lazy
