"""Looking behind a folder's records, and merging folders as a sync program does."""

import shutil

from bci_rt.core.seal import unseal
from bci_rt.studies.clinical import entries_of
from bci_rt.studies.people import open_home
from bci_rt.studies.status import summary


def arms_of(folder):
    """Each person's sealed arm, by their permanent id."""
    return {one: unseal(e.sealed) for one, e in open_home(folder).records.people.items()}


def state_of(folder):
    """All that a user could learn of each person, by code, without where the folder lies."""
    home = open_home(folder).snapshot()
    records, state = home.records, {}
    for person, entry in records.people.items():
        code = records.code(person)
        state[code] = {
            "arm": entry.sealed and unseal(entry.sealed),
            "details": home.details(code),
            "scores": entries_of(records, person),
            "sessions": [(s.held.id, s.counts) for s in home.sessions(code)],
            "models": sorted(model.id for model in home.holdings.models_of(person)),
        }
        if home.in_study:
            (row,) = summary(home, [home.participant(code)])["participants"]
            state[code] |= {key: row[key] for key in ("next", "withdrawn")}
    return state


def sync(source, target, suffix="-LAPTOP"):
    """Copy files over, keeping both versions of any that differ, under OneDrive's kind of name."""
    for path in sorted(path for path in source.rglob("*") if path.is_file()):
        there = target / path.relative_to(source)
        while there.exists() and there.read_bytes() != path.read_bytes():
            there = there.with_stem(there.stem + suffix)
        there.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, there)


def mentions(folder, word):
    """The files and folders that have ``word`` in their name or their bytes."""
    return [
        path
        for path in folder.rglob("*")
        if word in path.name or (path.is_file() and word.encode() in path.read_bytes())
    ]
