"""All that reads an older format differently from today's.

Protocols, models, drivers and device logs have only gained optional keys, so their own readers
take every version. This is what is left:

``version1``
    What a session of release 0.1.0 does not state, and how its recording differs.
``unhashed``
    Checking the sessions of releases 0.1.0 and 0.2.0, which stored no hashes.
``models``
    Whose a model of release 0.1.0 is.
``records``, ``sessions``
    The logs, scores and details of releases 0.1.0 and 0.2.0, and whose their sessions are.
``protocols``
    The shipped protocols as those releases ran them, for a study that is under way.
``preferences``
    The app's settings of those releases.
"""
