type: arc_hybrid
