defaults: [/constructor/system/hat_constituency@_here_, _self_]  # The constructor has the defaults.
type: hat_constituency  # The hat automaton (Nederhof and Yli-Jyrä), for all phrase trees.
continuous: ???  # Build only continuous trees.
compress: ???  # Know a stack item beyond the window only by its direction and category.
window: ???  # How many stack positions on each side of the focus (the hat) are told apart.
