type: bilstm  # A BiLSTM over embeddings that are learnt from the treebank.
embedding: 96  # The size of the embeddings of a word's form, affixes and shape.
hidden: 96  # Units in each direction of the BiLSTM.
layers: 2  # The number of BiLSTM layers.
dropout: 0.2  # The dropout rate around the BiLSTM layers.
word_dropout: 1.0  # With this as d, a form or affix seen c times is hidden with chance d / (d + c).
max_features: 400000  # Give an embedding to only this many forms, affixes and shapes, the commonest.
characters: 0  # Units in each direction of a BiLSTM over a word's characters. 0 leaves it out.
form_dropout: 0.0  # The chance of hiding all of a word's embeddings but its characters in training.
input_dropout: null  # The dropout rate before the first layer. It defaults to encoder.dropout.
residual: false  # Add each layer's input to its output, from the second layer on.
shortcut: false  # Add the word's own vector to the last layer's output, which helps the tags.
vectors: null  # A text file of pretrained word vectors.
max_vectors: 200000  # The most word vectors to take from that file, or from a teacher.
