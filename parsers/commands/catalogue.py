"""The commands, each a module of this package with a `Config` and a `run`."""

COMMANDS = {
    "train": "[experiment=NAME] data.train=P data.dev=P [data.test=P] output=DIR [system=...]",
    "parse": "model=DIR input=P|- [output=FILE] [format=raw|lines] [search.beam=K] [report=F]",
    "serve": "model=DIR|[DIR,...] [host=127.0.0.1] [port=8001]",
    "evaluate": "gold=P (model=DIR | pred=P) [baseline=DIR|P] [details=true] [report=F]",
    "oracle": "system=NAME input=P [output=FILE] [trace=ID] [report=F]",
    "incremental": "model=DIR | system=NAME input=P [format=raw|lines] output=FILE.csv",
    "check": "system=NAME | scorer=NAME [plugins=[MODULE]]",
    "convert": "input=P output=FILE",
    "show": "input=P [gold=P] [confusion=[GOLD,OURS]] [system=NAME] [output=FILE.html]",
    "grammar": "extract|derive|estimate|score|sample|latent ...",
    "select": "model=DIR output=FILE.yaml [candidates=FILE.yaml] [report=F]",
    "collect": "input=[RUNS,...] [output=FILE.csv|.md|.tex]",
    "upload": "model=DIR to=hf://OWNER/NAME [private=false]",
}
