type: in_order  # In-order (Liu and Zhang 2017), for continuous phrase trees with traces.
nonlocal_features: true  # Show the scorer the fillers and traces that wait for a partner.
