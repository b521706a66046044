defaults: [/constructor/system/monotonic@_here_, _self_]  # The constructor has the defaults.
type: monotonic  # A bottom-up dependency system with the reductions that you choose.
reductions: ???  # The left and right arcs, by stack positions from the top.
