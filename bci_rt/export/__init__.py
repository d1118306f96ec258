"""Sessions and studies in other programs' formats."""
