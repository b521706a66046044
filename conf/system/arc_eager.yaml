type: arc_eager
