defaults: [/constructor/system/in_order@_here_, _self_]  # The constructor has the defaults.
type: in_order  # In-order (Liu and Zhang 2017), for continuous phrase trees with traces.
nonlocal_features: ???  # Show the scorer the fillers and traces that wait for a partner.
