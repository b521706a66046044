type: arc_standard
