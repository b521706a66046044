type: attardi  # Attardi's (2006) system, for dependency trees with some crossing arcs.
depth: 3  # How many of the top stack items an arc can reach. 2 is arc-standard.
