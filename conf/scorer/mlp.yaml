type: mlp
hidden: 128
label_hidden: 96
dropout: 0.1
