defaults: [/constructor/system/attardi@_here_, _self_]  # The constructor has the defaults.
type: attardi  # Attardi's (2006) system, for dependency trees with some crossing arcs.
depth: ???  # How many of the top stack items an arc can reach. 2 is arc-standard.
