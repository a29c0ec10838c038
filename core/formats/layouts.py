"""The columns of an instance's tables, each with the flat list of the other names by which it is known.

A name belongs here only if it can mean nothing else. Any other header is asked about, or else cannot matter.
"""

from dataclasses import replace
from functools import partial

from skerry.core.formats.tables.columns import Column, Kind, phrases

TIMED = ("outages", "failures", "bookings")
"""The tables whose rows are spans of time that restrict a plan."""

_TASK = ("job", "request", "file", "product")
_WINDOW = ("pass", "access", "contact id")
_SITES = ("station", "ground station", "gs", "site", "facility", "tracking station")
_SPAN = "|window|pass|contact|access|visibility"
_PERIOD_OF = "|window|outage|maintenance|downtime|failure|event|booking|reservation|contact"
_MAKING = "acquisition|acq|capture|image|imaging|sensing|observation|collection"
_NO_OTHER_TIME = r"^(?!.*\b(range|orbit|az\w*|el|elev\w*|actual|setup|(pre|post) ?pass)\b)"

ANTENNA = Column("antenna", Kind.NAME, (*_SITES, "dish"), required=True, sites=_SITES)
SATELLITE = Column(
    "satellite",
    Kind.NAME,
    (
        *phrases("sat|spacecraft|sc|vehicle|sv|platform|tle0"),
        *phrases("satellite|sat|spacecraft", "no|num|number|code|arn"),
        *phrases("norad", "|cat|no|number"),
        *phrases("cospar|satcat|catnr"),
    ),
)
START = Column(
    "start",
    Kind.TIME,
    (*phrases(_SPAN, "start|aos|begin|starts"), "rise", "from"),
    required=True,
    hint=rf"{_NO_OTHER_TIME}.*\b(start|aos|begin|rise)\b",
)
END = Column(
    "end",
    Kind.TIME,
    (*phrases(_SPAN, "end|los|stop|finish|ends"), "set", "to"),
    required=True,
    hint=rf"{_NO_OTHER_TIME}.*\b(end|los|stop|set)\b",
)
STATUS = Column("status", Kind.NAME)

_RATE = Column(
    "rate",
    Kind.NUMBER,
    (*phrases("data|downlink|bit|link|downlink data", "rate"), "throughput", "downlink speed"),
    hint=r"^(capacity|downlink|(downlink )?bandwidth) [kmg]?bps$",
    positive=True,
)
_BAND = Column("band", Kind.NAME, phrases("frequency|freq|rf|downlink|radio", "band"))
_cost = partial(Column, kind=Kind.NUMBER, minimum=0, maximum=1e15, money=True)
_COSTS = (
    _cost(
        "cost_per_pass",
        synonyms=(*phrases("cost|price|fee", "per", "pass|contact"), "pass cost", "pass fee", "contact fee"),
    ),
    _cost("cost_per_minute", synonyms=phrases("cost|price|fee", "per", "minute|min")),
)
_PERIOD = (
    replace(START, synonyms=(*phrases(_PERIOD_OF, "start|begin|starts"), "from", "since", "aos")),
    replace(END, synonyms=(*phrases(_PERIOD_OF, "end|stop|finish|ends"), "to", "until", "los")),
    Column("duration", Kind.DURATION, ("length", "dur", "downtime"), instead_of="end"),
)
_OUTAGE = (
    SATELLITE,
    Column("antenna", Kind.NAME, ("dish", *_SITES, "target", "resource", "asset")),
    Column("site", Kind.NAME, (*_SITES, "antenna site", "location", "complex")),
)
_REFERENCES = ("ref", "booking reference", "booking ref", "booking number", "booking", "reservation", "confirmation")

_TABLES = {
    "tasks": (
        Column("task", Kind.NAME, ("id", "name", *_TASK, "order id", "image id", "scene"), required=True, unique=True),
        SATELLITE,
        Column(
            "size",
            Kind.NUMBER,
            phrases("|data|file|task|product", "size|volume"),
            required=True,
            minimum=0,
        ),
        Column("duration", Kind.DURATION, ("transfer time", "downlink time"), instead_of="size"),
        Column(
            "release",
            Kind.TIME,
            (
                *phrases("released|available|available from|valid from|ready|earliest|earliest start|not before"),
                *phrases(_MAKING, "end"),
                *phrases("acquisition|acquired|capture|captured"),
            ),
            hint=r"^(imaged|observed|collected|sensed|recorded|generated|taken)\b",
        ),
        Column(
            "deadline",
            Kind.TIME,
            (
                *phrases("due|latest|latest end|expiry|expires|expiration|not after|valid until|delivery deadline"),
                *phrases("due|deliver|needed|required|downlink", "by"),
            ),
            hint=r"^(delivery( time)?|sla|cutoff)( utc)?$",
        ),
        Column(
            "priority",
            Kind.NUMBER,
            ("weight", "prio", "value", "importance", "profit", "reward", "task priority"),
            default=1,
            minimum=0,
        ),
        Column("half_life", Kind.DURATION),
        Column(
            "min_piece",
            Kind.NUMBER,
            phrases("min|minimum", "piece|chunk|segment|fragment", "|size"),
            positive=True,
        ),
        _BAND,
        Column("mandatory", Kind.NAME, ("is mandatory", "must send")),
    ),
    "windows": (
        Column("window", Kind.NAME, (*_WINDOW, "id")),
        SATELLITE,
        ANTENNA,
        START,
        END,
        Column("duration", Kind.DURATION, (*phrases(_SPAN, "duration"), "length", "dur"), instead_of="end"),
        _RATE,
        _BAND,
        *_COSTS,
    ),
    "antennas": (
        replace(ANTENNA, synonyms=(*ANTENNA.synonyms, "id", "name"), unique=True),
        _RATE,
        Column(
            "setup",
            Kind.DURATION,
            ("setup duration", "switch", "turnaround", "slew", "prepass", "reconfiguration"),
        ),
        Column(
            "min_gap",
            Kind.DURATION,
            (*phrases("|min|minimum", "gap"), *phrases("min|minimum", "separation"), "guard", "time between contacts"),
        ),
        Column(
            "min_contact",
            Kind.DURATION,
            phrases("min|minimum", "contact|contact duration|contact length|pass|pass duration|duration|length"),
        ),
        _BAND,
        *_COSTS,
        Column("time_step", Kind.DURATION, phrases("booking|scheduling", "step|granularity")),
        Column("billing_step", Kind.DURATION, phrases("billing", "increment|granularity")),
    ),
    "satellites": (
        replace(SATELLITE, synonyms=("name", *SATELLITE.synonyms, "id"), required=True, unique=True),
        Column(
            "max_transmit",
            Kind.DURATION,
            ("maximum transmit", "max tx", "max transmission", "max downlink", "transmit limit"),
        ),
        Column("period", Kind.DURATION, ("orbit period", "orbital period", "duty period")),
        Column(
            "storage",
            Kind.NUMBER,
            ("recorder", "memory", "storage capacity", "recorder capacity", "recorder size", "onboard storage"),
            minimum=0,
        ),
        _RATE,
        Column("max_gap", Kind.DURATION, ("maximum gap", *phrases("max|maximum", "contact gap|time between contacts"))),
        Column("ttc_length", Kind.DURATION, ("ttc duration",)),
        Column("last_contact", Kind.TIME),
    ),
    "eligibility": (
        Column("window", Kind.NAME, _WINDOW, required=True),
        Column("task", Kind.NAME, _TASK, required=True),
    ),
    "outages": (*_OUTAGE, *_PERIOD),
    "failures": (*_OUTAGE, *_PERIOD),
    "bookings": (
        SATELLITE,
        ANTENNA,
        *_PERIOD,
        Column("window", Kind.NAME),
        Column("reference", Kind.NAME, _REFERENCES),
    ),
}
COLUMNS = {table: (*columns, STATUS) for table, columns in _TABLES.items()}
