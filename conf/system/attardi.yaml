type: attardi
depth: 3
