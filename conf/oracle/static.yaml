type: static  # Gives one derivation for each gold tree.
