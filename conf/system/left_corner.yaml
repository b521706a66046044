type: left_corner  # Left-corner (Kato and Matsubara 2016), for continuous phrase trees with traces.
nonlocal_features: true  # Show the scorer the fillers and traces that wait for a partner.
