type: arc_hybrid  # Arc-hybrid (Kuhlmann et al. 2011), for projective dependency trees.
