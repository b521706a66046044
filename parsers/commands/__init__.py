"""The `treeshift` command. Each subcommand is a module with a `Config` and a `run`."""
