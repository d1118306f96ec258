"""The revision of the engine, which each session stores.

A session is computed again only by the revision that made it. Raise the number with any change
that gives other ticks, events or supervisor decisions for the same samples and commands, then run
``python -m tests.engine.test_revision`` to store the new results.
"""

REVISION = 11
