"""`python -m lrpd_core`, for where the `lrpd` script is not on the path."""

from lrpd_core.cli.main import main

main()
