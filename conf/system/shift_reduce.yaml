type: shift_reduce
