"""Encoders of XLM-R's sizes with random weights, to measure speed and memory without a network."""

from collections.abc import Iterable
from pathlib import Path

SIZES = {
    "base": {"hidden_size": 768, "num_hidden_layers": 12, "num_attention_heads": 12},
    "large": {"hidden_size": 1024, "num_hidden_layers": 24, "num_attention_heads": 16},
}
_SPECIAL = ["<s>", "<pad>", "</s>", "<unk>"]
_SUBWORDS = 7_000
"""With this many, a word of English EWT has 1.3 subwords on average, as it has in XLM-R."""


def save_random_xlm_r(size: str, sentences: Iterable[list[str]], folder: Path) -> Path:
    """Its tokenizer is learnt from the sentences. A folder that exists is left as it is."""
    import tokenizers
    import transformers

    if folder.exists():
        return folder
    learnt = tokenizers.SentencePieceBPETokenizer()
    learnt.train_from_iterator(
        map(" ".join, sentences), _SUBWORDS, 1, _SPECIAL, show_progress=False
    )
    cutter = tokenizers.Tokenizer.from_str(learnt.to_str())
    cutter.post_processor = tokenizers.processors.TemplateProcessing(
        single="<s> $A </s>", special_tokens=[("<s>", 0), ("</s>", 2)]
    )
    config = transformers.XLMRobertaConfig(
        vocab_size=250_002,
        max_position_embeddings=514,
        type_vocab_size=1,
        intermediate_size=4 * SIZES[size]["hidden_size"],
        **SIZES[size],
    )
    transformers.XLMRobertaModel(config).save_pretrained(folder)
    transformers.PreTrainedTokenizerFast(
        tokenizer_object=cutter, unk_token="<unk>", pad_token="<pad>"
    ).save_pretrained(folder)
    return folder
