"""The sktime adapters."""
