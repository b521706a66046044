type: hat  # The hat automaton (Nederhof and Yli-Jyrä), for all dependency trees.
compress: false  # Know a stack item beyond the window only by its direction and tag.
window: 2  # How many stack positions on each side of the focus (the hat) are told apart.
