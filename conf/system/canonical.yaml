type: canonical
depth: 3
reductions: ""  # any monotonic set, in place of Attardi's of that depth
