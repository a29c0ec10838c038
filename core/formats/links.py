"""Names that tie one table to another, found by their values where the headers do not show them."""

from itertools import product

from skerry.core.formats.tables.cells import share_in
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.headers import is_misspelt
from skerry.core.formats.tables.parts import site_and_dish
from skerry.core.formats.tables.reader import Table

SATELLITE = (
    r"^(\w+ )?(sat|satellite|spacecraft|s c|sv)( (id|name|no|nr|num|number|code))?$"
    r"|norad|cospar|^(scn|ssc|satcat|catnr|satno|satnum|scid)\b|^(int\w*) des"
)
_PERHAPS_SATELLITE = r"^(platform|bird|cat|catalog(ue)?|object)( (id|name|no|nr|num|number|code))?$"


def link_satellites(tasks: Table, windows: Table) -> None:
    """Make both tables name their satellites alike, if they have columns that do."""
    ours, theirs = tasks.choices.field("satellite"), windows.choices.field("satellite")
    if not len(tasks) or not len(windows) or (ours and theirs and _overlap(ours, theirs) > 0):
        return
    sides = [[(field, _sureness(table, field)) for field in _options(table, "satellite")] for table in (tasks, windows)]
    pairs = [
        (sure + also, _overlap(left, right), left, right)
        for (left, sure), (right, also) in product(*sides)
        if (sure and also) or ((sure or left.holds_names) and (also or right.holds_names))
    ]
    pairs = [pair for pair in pairs if pair[1] >= 0.5]
    sure, _, left, right = max(pairs, key=lambda pair: pair[:2], default=(0, 0, None, None))
    if left and right and sure >= 2:
        for table, field in ((tasks, left), (windows, right)):
            if field is not table.choices.field("satellite"):
                table.take("satellite", field)
    elif left and right and not ours and not theirs and max(len(left.distinct), len(right.distinct)) > 1:
        tasks.choices.ask(left, "satellite", because=f"has the values of {right.header!r} in {windows.origin}")
        windows.choices.ask(right, "satellite", because=f"has the values of {left.header!r} in {tasks.origin}")
    else:
        for table, other in ((tasks, windows), (windows, tasks)):
            named = [field for field in table.choices.spare() if field.says(SATELLITE) and len(field.sample)]
            if named and "satellite" not in table and "satellite" in other:
                table.take("satellite", named[0])
            elif named and "satellite" not in table and len(named[0].distinct) > 1:
                table.choices.ask(named[0], "satellite", because=f"names satellites, but none of {other.origin}")


def join_sites(*tables: Table) -> None:
    """Where one table has to call an antenna `Site/Dish`, so do all that can."""
    for table in tables if any("antenna_site" in table for table in tables) else ():
        if both := site_and_dish(table.choices, table.choices.columns["antenna"]):
            table.take("antenna", both[1], site=both[0])


def link_names(table: Table, column: str, target: Table) -> None:
    """Where a table's names are not in the one that they refer to, look for the two columns that do agree."""
    ours, theirs = table.choices.field(column), target.choices.field(column)
    if not ours or not len(target) or not len(table):
        return
    if _share(table, column, target) > 0 or (theirs is None and ours.holds_serials):  # windows numbered by row
        return
    named = table.choices.rivals(column) if table.choices.is_free(column) else []
    for left, right in product([ours, *named], _options(target, column)):
        eligible = right is theirs or right in target.choices.rivals(column) or right.holds_names
        if eligible and share_in(left.distinct, right.distinct) == 1:
            for side, field in ((table, left), (target, right)):
                if field is not side.choices.field(column) or f"{column}_site" in side:
                    side.take(column, field)
            return


def link_subjects(table: Table, windows: Table) -> None:
    """Whom outages or bookings are about, under whichever header."""
    choices = table.choices
    for column in ("antenna", "satellite") if len(table) else ():
        if not choices.is_free(column) or _share(table, column, windows) > 0 or (column in table and "site" in table):
            continue
        known, rivals = windows.names(column).unique(), choices.rivals(column)
        for field in sorted(choices.spare(), key=lambda field: -share_in(field.distinct, known)):
            named = field in rivals or (column == "satellite" and field.says(SATELLITE))
            share = share_in(field.distinct, known) if named or field.holds_names else 0
            alone = "site" in choices.columns and "antenna" not in table and "satellite" not in table
            if (
                share == 1
                or (share > 0 and (named or alone))
                or (named and column not in table and not known.null_count)
            ):
                table.take(column, field)
                break
            if share > 0 and column not in table:
                choices.ask(field, column, because=f"names some {column}s of {windows.origin}, and other things")


def _options(table: Table, column: str) -> list[Field]:
    own = [field] if (field := table.choices.field(column)) else []
    return own + table.choices.spare() if table.choices.is_free(column) else own


def _sureness(table: Table, field: Field) -> int:
    """How plainly a header says satellite: 2, 1 or 0."""
    if field is table.choices.field("satellite") or field in table.choices.rivals("satellite") or field.says(SATELLITE):
        return 2
    if is_misspelt(field.header, table.choices.columns["satellite"]):
        return 2
    return int(field.says(_PERHAPS_SATELLITE))


def _overlap(left: Field, right: Field) -> float:
    return max(share_in(left.distinct, right.distinct), share_in(right.distinct, left.distinct))


def _share(table: Table, column: str, target: Table) -> float:
    return share_in(table.names(column).unique().drop_null(), target.names(column))
