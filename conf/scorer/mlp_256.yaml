defaults: [mlp, _self_]
hidden: 256
label_hidden: 128
