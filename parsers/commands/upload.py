"""Send a model and its card to the Hugging Face Hub, without the run's checkpoint and logs."""

from dataclasses import dataclass, field

from omegaconf import MISSING

from parsers.runtime.path_keys import Input


@dataclass
class Config:
    model: Input[str] = MISSING
    """The model's folder."""
    to: str = MISSING
    """The repository: hf://owner/name, or hf://owner/name@branch."""
    private: bool = True
    """Whether a new repository is private. An existing one stays as it is."""
    plugins: list[str] = field(default_factory=list)
    """Modules that register the model's own parts. It is opened once, to check it."""


def run(config: Config) -> None:
    from parsers.integrations.hub import upload

    print(upload(config.model, config.to, config.private))
