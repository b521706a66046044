type: eager  # Takes each swap, or in arc_eager each reduction, as early as possible.
