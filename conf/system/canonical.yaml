defaults: [/constructor/system/canonical@_here_, _self_]  # The constructor has the defaults.
type: canonical  # A monotonic dependency system with one derivation for each tree.
depth: ???  # How many of the top stack items an arc can reach. 2 is arc-standard.
reductions: ???  # A monotonic set of reductions, to use in place of those of the depth.
