"""The `lrpd` command."""
