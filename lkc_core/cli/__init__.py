"""The `lkc` command."""
