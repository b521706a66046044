type: static
