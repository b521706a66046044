type: causal_lm  # A frozen language model such as GPT-2, with which the parser goes word by word.
name: openai-community/gpt2  # The model: a name on the Hugging Face Hub, or a folder.
revision: null  # A branch, tag or commit of that name. The default is the main branch.
embedding: 64  # The size of the embeddings of a word's form, affixes and shape.
hidden: 256  # Units in each layer of the rightward LSTM on top of the language model.
layers: 1  # Layers of that LSTM.
dropout: 0.2  # The dropout rate around that LSTM.
word_dropout: 1.0  # With this as d, a form or affix seen c times is hidden with chance d / (d + c).
rank: 32  # With generative=true, the rank of the state's correction to the language model.
