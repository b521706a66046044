defaults: [bilstm, _self_]
type: lstm  # A rightward LSTM, with which the parser goes word by word.
hidden: 192  # Units in each layer of the LSTM.
subwords: 4000  # With generative=true, the number of subwords in which words are spelt.
rank: 96  # With generative=true, the size of the vectors from which subwords are predicted.
