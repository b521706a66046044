defaults: [/constructor/system/hat@_here_, _self_]  # The constructor has the defaults.
type: hat  # The hat automaton (Nederhof and Yli-Jyrä), for all dependency trees.
compress: ???  # Know a stack item beyond the window only by its direction and tag.
window: ???  # How many stack positions on each side of the focus (the hat) are told apart.
