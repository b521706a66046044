type: bilstm
embedding: 96
hidden: 96  # in each direction
layers: 2
dropout: 0.2
word_dropout: 1.0  # a form or affix seen c times is hidden with probability d / (d + c)
vectors: null  # a text file of word vectors
max_vectors: 200000
