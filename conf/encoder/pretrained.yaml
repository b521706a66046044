type: pretrained  # A pretrained Hugging Face model, with a BiLSTM on top.
name: null  # The model: a name on the Hugging Face Hub, or a folder.
revision: null  # A branch, tag or commit of that name. The default is the main branch.
pooling: mean  # How a word's subwords make its vector: mean, first or last.
mix: 4  # How many of the last layers are mixed with learnt weights. 0 mixes all.
drop_layers: 0  # How many of the top layers are removed, for speed. Below 1, it is a share.
freeze: false  # Train none of the pretrained weights.
freeze_embeddings: false  # Leave the embeddings as they are. They are most of a multilingual model.
freeze_layers: 0  # How many of the lowest layers are not trained, nor the embeddings. Below 1, it is a share.
lora_rank: 0  # Above 0, train LoRA adapters of this rank in place of the pretrained weights.
learning_rate: 1.0e-4  # The peak rate of the top layer.
layer_decay: 1.0  # Each lower layer gets this share of the rate of the layer above it.
checkpointing: false  # Compute each layer again in the backward pass, to save memory.
embedding: 64  # The size of the embeddings of a word's form, affixes and shape.
characters: 0  # Units in each direction of a BiLSTM over a word's characters. 0 leaves it out.
hidden: 128  # Units in each direction of the BiLSTM on top of the pretrained model.
layers: 1  # Layers of that BiLSTM.
dropout: 0.2  # The dropout rate around that BiLSTM.
word_dropout: 1.0  # With this as d, a form or affix seen c times is hidden with chance d / (d + c).
side_layers: 0  # Layers of a side network: a BiLSTM that is trained from scratch. 0 leaves it out.
side_weights: [0.2, 0.1, 0.35, 0.5]  # Its share in a word's vector. After the last update, the dev set chooses one.
side_updates: 4  # For each update of the whole model, the side network gets this many of its own.
