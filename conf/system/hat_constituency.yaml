type: hat_constituency  # The hat automaton (Nederhof and Yli-Jyrä), for all phrase trees.
continuous: false  # Build only continuous trees.
compress: false  # Know a stack item beyond the window only by its direction and category.
window: 3  # How many stack positions on each side of the focus (the hat) are told apart.
