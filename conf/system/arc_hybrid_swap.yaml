type: arc_hybrid_swap
