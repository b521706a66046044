"""The settings of bracket scoring, as the `.prm` files of EVALB and disco-dop give them."""

from dataclasses import dataclass, field

from treebanks import files
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.escapes import plain_brackets

# These change what the programs print or when they give up, not what they count.
_IGNORED = ("DEBUG", "MAX_ERROR", "EQ_WORD", "QUOTE_LABEL", "TED", "LA", "DEP")


@dataclass
class Parameters:
    delete_labels: set[str] = field(default_factory=set)
    """Words with these gold tags are not counted, nor brackets with these labels."""
    delete_words: set[str] = field(default_factory=set)
    delete_for_length: set[str] = field(default_factory=set)
    equal_labels: dict[str, str] = field(default_factory=dict)
    labelled: bool = True
    cutoff: int = 40
    discontinuous_only: bool = False
    delete_root_words: bool = False
    """Whether to leave out the words that hang directly from the root of the gold tree."""

    @classmethod
    def read(cls, path: str) -> "Parameters":
        self = cls()
        for number, line in enumerate(files.read_lines(path), 1):
            key, *values = line.split() or ["#"]
            if not key.startswith("#") and not self._set(key, values):
                raise TreeshiftError(
                    f"cannot read the parameter {line.strip()!r}",
                    "Use the keys of EVALB, such as DELETE_LABEL, EQ_LABEL and CUTOFF_LEN.",
                    Location(path, number),
                )
        return self

    def _set(self, key: str, values: list[str]) -> bool:
        match key, values:
            case "DELETE_LABEL", [label]:
                self.delete_labels.add(label)
            case "DELETE_WORD", [word]:
                self.delete_words.add(plain_brackets(word))
            case "DELETE_LABEL_FOR_LENGTH", [label]:
                self.delete_for_length.add(label)
            case "EQ_LABEL", [first, second]:
                first, second = (self.equal_labels.get(each, each) for each in (first, second))
                known = self.equal_labels | {second: second}
                self.equal_labels = {k: first if v == second else v for k, v in known.items()}
            case "LABELED", ["0" | "1" as flag]:
                self.labelled = flag == "1"
            case "DISC_ONLY", ["0" | "1" as flag]:
                self.discontinuous_only = flag == "1"
            case "DELETE_ROOT_PRETERMS", ["0" | "1" as flag]:
                self.delete_root_words = flag == "1"
            case "CUTOFF_LEN", [length] if length.isdecimal():
                self.cutoff = int(length)
            case _:
                return key in _IGNORED
        return True


COLLINS = Parameters(
    delete_labels={"TOP", "-NONE-", ",", ":", "``", "''", "."}, equal_labels={"PRT": "ADVP"}
)
PROPER = Parameters(
    delete_labels=COLLINS.delete_labels
    | set("ROOT VROOT NOPARSE $, $( $[ $. PUNCT punct LET LET() LET[] let let() let[]".split()),
    delete_words=set(""". , : ; ' ` " `` '' - ( ) / & $ ! !!! ? ?? ??? .. ... « »""".split()),
    equal_labels=COLLINS.equal_labels,
)
