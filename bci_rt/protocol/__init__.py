"""The schema of protocol files, and their expansion into a timeline.

docs/protocol-keys.md is made from the tables' docstrings and the ``#:`` comment above each key. A
comment opens with † if the key's default is this project's own choice and not a study's.
"""
