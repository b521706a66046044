type: arc_eager  # Arc-eager (Nivre 2003), for projective dependency trees.
