"""`beatimg.register_database`: a database that a user's own code reads."""

import re
from collections.abc import Callable, Iterable, Mapping

from beatimg.databases.card import Card
from beatimg.databases.catalogue import REGISTERED, built_in_cards
from beatimg.databases.dictionary import FORM, RHYTHM, kinds
from beatimg.databases.listing import Listed
from beatimg.errors import BeatimgError, unknown
from beatimg.recording import Recording


def register_database(
    name: str,
    records: Iterable[str],
    read: Callable[[str], Recording],
    *,
    patients: Mapping[str, str] | None = None,
    labels: Mapping[str, Iterable[str] | str] | None = None,
    credit: str = "",
) -> None:
    """Make `name` a database for recipes, `evaluate` and `finetune`, in this process.

    Args:
        name: letters, digits, "-" and "_". Registering a name again replaces it.
        records: the records' names.
        read: gives a record's `Recording`. Unless `labels` is given, that has `annotations`.
        patients: each record's patient. By default every record is a patient of its own.
        labels: for a database that labels whole recordings, each record's common names.
        credit: who made and labelled the data. Reports show it.

    Example:
        >>> def read(record):
        ...     return beatimg.read(f"my-folder/{record}.hea", annotations="atr")
        >>> beatimg.register_database("ward", ["r0", "r1"], read)
        >>> list(beatimg.evaluate("ward")["per_record"])
        ['r0', 'r1']
    """
    if not re.fullmatch(r"[\w-]+", name) or name in built_in_cards():
        raise BeatimgError(f"{name!r} is a built-in database, or no plain name. Choose another.")
    names, listed = tuple(map(str, records)), {}
    if not names or len(set(names)) < len(names):
        raise BeatimgError(f"{name}: list at least one record, and each only once.")
    for what, given in (("patient", patients), ("labels", labels)):
        if lacking := [record for record in names if given is not None and record not in given]:
            raise BeatimgError(f"{name}: the record {lacking[0]!r} has no {what}.")
    for record in names:
        own = labels[record] if labels else ()
        codes = (own,) if isinstance(own, str) else tuple(own)
        if strange := [code for code in codes if code not in kinds()]:
            raise BeatimgError(f"{name}, record {record}: {unknown('label', strange[0], kinds())}")
        listed[record] = Listed(codes, str(patients[record]) if patients else "")
    used = {code for row in listed.values() for code in row.codes}
    REGISTERED[name] = Card(
        name=name,
        title=name,
        credit=credit,
        kind="recordings" if labels else "beats",
        records=names,
        annotates=(FORM, RHYTHM),
        vocabulary=("name",) if labels else ("wfdb",),
        classes=tuple(code for code in kinds() if code in used),
        reader=read,
        rows=listed,
    )
