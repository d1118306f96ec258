"""Maths on recordings and tables. What knows about sessions and studies is in `bci_rt.results`."""
