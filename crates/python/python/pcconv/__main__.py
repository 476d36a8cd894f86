"""The command, as `python -m pcconv`."""

from ._command import main

raise SystemExit(main())
