defaults: [/constructor/system/left_corner@_here_, _self_]  # The constructor has the defaults.
type: left_corner  # Left-corner (Kato and Matsubara 2016), for continuous phrase trees with traces.
nonlocal_features: ???  # Show the scorer the fillers and traces that wait for a partner.
