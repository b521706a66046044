type: monotonic  # A bottom-up dependency system with the reductions that you choose.
reductions: la(2,1) ra(2,1) la(3,1) ra(3,1) la(3,2) ra(3,2)  # The left and right arcs, by stack positions from the top.
