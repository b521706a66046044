"""Tiny random models in the layout of published ones."""

import tokenizers
import torch
import transformers
from tokenizers import normalizers, pre_tokenizers, processors

from tests.support import SMALL_TRAINER, sample, treeshift, untrained

BERT = {
    "hidden_size": 16,
    "num_hidden_layers": 2,
    "num_attention_heads": 2,
    "intermediate_size": 16,
    "max_position_embeddings": 24,
}
SIZES = {
    "bert": BERT,
    "roberta": BERT,
    "xlnet": {"d_model": 16, "n_layer": 2, "n_head": 2, "d_inner": 16},
    "t5": {"d_model": 16, "num_layers": 2, "num_heads": 2, "d_kv": 8, "d_ff": 16},
}
DECODER = BERT | {"num_key_value_heads": 2, "head_dim": 8}
OTHER_SIZES = {
    "llama": DECODER,
    "qwen2": DECODER,
    "gemma": DECODER,
    "gpt2": {"n_embd": 16, "n_layer": 2, "n_head": 2, "n_positions": 24},
    "longformer": BERT | {"attention_window": 64, "max_position_embeddings": 80},
    "convbert": BERT | {"embedding_size": 16},
    "funnel": {
        "architectures": ["FunnelModel"],
        "d_model": 16,
        "block_sizes": [1, 1],
        "n_head": 2,
        "d_head": 8,
        "d_inner": 16,
    },
    "opt": BERT | {"ffn_dim": 16, "word_embed_proj_dim": 8},
}
SPECIAL = ["<s>", "<pad>", "</s>", "<unk>"]


def tokenizer_for(kind, words):
    """Each family's way to cut words, and to put special tokens around them."""
    if kind == "roberta":
        trained = tokenizers.ByteLevelBPETokenizer()
        trained.train_from_iterator([" ".join(words)] * 2, 340, 2, False, SPECIAL)
        cutter = tokenizers.Tokenizer.from_str(trained.to_str())
    elif kind == "bert":
        pieces = {piece: n for n, piece in enumerate([*SPECIAL, "##s", "##y", *words])}
        cutter = tokenizers.Tokenizer(tokenizers.models.WordPiece(pieces, unk_token="<unk>"))
        cutter.normalizer = normalizers.BertNormalizer()
        cutter.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    else:
        pieces = [*SPECIAL, "▁", *"abcdefghijklmnopqrstuvwxyz", *(f"▁{word}" for word in words)]
        cutter = tokenizers.Tokenizer(tokenizers.models.Unigram([(p, -1.0) for p in pieces], 3))
        if kind == "t5":
            cutter.pre_tokenizer = pre_tokenizers.Metaspace()
        elif kind == "gemma":  # This one has a word mark only where the text has a space.
            cutter.normalizer = normalizers.Replace(" ", "▁")
        else:  # This one makes a piece of a space before the word.
            marks = [normalizers.Prepend("▁"), normalizers.Replace(" ", "▁")]
            cutter.normalizer = normalizers.Sequence(marks)
    template = {"xlnet": "$A </s> <s>", "t5": "$A </s>"}.get(kind, "<s> $A </s>")
    cutter.post_processor = processors.TemplateProcessing(
        single=template, special_tokens=[("<s>", 0), ("</s>", 2)]
    )
    return transformers.PreTrainedTokenizerFast(
        tokenizer_object=cutter, unk_token="<unk>", pad_token="<pad>"
    )


def save_encoder(kind, folder, **options):
    """Those with absolute positions have room for 24."""
    words = sorted({word.lower() for tree in sample() for word in tree.words})
    tokenizer = tokenizer_for(kind, words)
    sizes = (SIZES | OTHER_SIZES).get(kind, BERT) | options
    config = transformers.AutoConfig.for_model(kind, vocab_size=len(tokenizer), **sizes)
    torch.manual_seed(0)
    transformers.AutoModel.from_config(config).save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return folder


def encoder_of(folder, *options):
    options = ["encoder=pretrained", f"encoder.name={folder}", *options]
    return untrained({"type": "arc_hybrid"}, size=4, overrides=options)[0].encoder


def train(folder, output, *options):
    options = "encoder=pretrained", f"encoder.name={folder}", "encoder.hidden=8", *options
    budget = "data.limit=4", "trainer.max_epochs=1"
    return treeshift("train", *SMALL_TRAINER, *budget, *options, f"output={output}")
