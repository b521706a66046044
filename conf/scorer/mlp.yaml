type: mlp  # A multilayer perceptron over a window of stack and buffer words.
hidden: 128  # The size of the hidden layer that scores moves.
label_hidden: 96  # The size of the hidden layer that scores labels and stack positions.
dropout: 0.1  # The dropout rate of the scorer's hidden layers.
