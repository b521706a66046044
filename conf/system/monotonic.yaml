type: monotonic
reductions: la(2,1) ra(2,1) la(3,1) ra(3,1) la(3,2) ra(3,2)
