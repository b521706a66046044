type: shift_reduce_swap
