type: ptb
