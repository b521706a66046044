# @package _global_
# Try each parsing algorithm with each pseudo-projective marking, once.
# This is the first step of Hall's tuning order (2008, section 4.5), once a baseline is chosen. Then
# fix the best, and take turns with `treeshift select` and sweep=learner.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: arc_eager,arc_standard,arc_hybrid,covington,swap
      transforms.pseudo_projective: none,head,path,head_path
