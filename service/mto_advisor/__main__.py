"""`python -m mto_advisor` is the `mto` command."""

from mto_advisor.cli.main import main

main()
