"""`python -m parsers` is `treeshift`, for launchers that want a module."""

from parsers.commands.main import main

raise SystemExit(main())
