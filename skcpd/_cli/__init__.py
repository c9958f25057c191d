"""The ``skcpd`` command."""
