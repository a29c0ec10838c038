"""The columns of an instance's tables, with the other names and the words by which each is known."""

from dataclasses import replace
from functools import partial

from skerry.core.formats.tables.columns import Column, Kind

_TASK = ("job", "request", "file", "product")
_WINDOW = ("pass", "access", "contact id")
_SITES = ("station", "ground station", "gs", "site", "facility")
_SHORTEST = ("contact", "contact duration", "contact length", "pass", "pass duration", "duration", "length")

_NO_TIME = r"^(?!.*\b(range|orbit|az\w*|el|elev\w*|lat\w*|lon\w*|alt\w*|deg|km|id|setup|(pre|post) ?pass)\b)"
_NO_LENGTH = r"^(?!.*\b(rate|speed|deg|cost|fee|price|date|max\w*|id|year)\b)"
_BIT_RATE = r"\b([kmgt]i?)? ?(bps|(b|bits?|bytes?) (per )?(s|sec))\b"
_DOWN = r"^(?!.*\b(up|uplink|ul|tc|cmd|command|backhaul|internet|network|wan)\b)"

ANTENNA = Column("antenna", Kind.NAME, (*_SITES, "dish"), required=True, sites=_SITES)
_SATELLITE = Column("satellite", Kind.NAME, ("sat", "spacecraft", "sc", "vehicle"))
_RATE = Column(
    "rate",
    Kind.NUMBER,
    ("data rate", "downlink rate", "bit rate", "link rate", "throughput"),
    clear=rf"{_DOWN}(?!.*\b(max\w*|min\w*|peak|avg|mean|band)\b)"
    rf".*({_BIT_RATE}|\b(downlink|dl|tx|transfer|transmi\w+) (data |bit )?(rate|speed)$)",
    suspect=rf"{_DOWN}.*({_BIT_RATE}|\b(data|bit|link) ?rate\b)",
    positive=True,
)
_BAND = Column("band", Kind.NAME, ("frequency band", "freq band", "rf band", "downlink band", "radio band"))
_MONEY = r"^(?!.*\b(total|max\w*)\b)(?=.*\b(cost|price|fee|charge|tariff|usd|eur|gbp)\b)"
_cost = partial(Column, kind=Kind.NUMBER, minimum=0, maximum=1e15, money=True)
_COSTS = (
    _cost(
        "cost_per_pass",
        synonyms=("cost per contact", "price per pass", "price per contact", "pass cost", "pass fee", "contact fee"),
        clear=rf"{_MONEY}(?!.*\b(min|mins|minutes?)\b).*\bper (pass|contact|booking)\b",
    ),
    _cost(
        "cost_per_minute",
        synonyms=("cost per min", "price per minute", "price per min"),
        clear=rf"{_MONEY}(?!min\b)(?!.*\b(pass|contact)\b).*\b(min|minute)\b",
    ),
)
_START = Column(
    "start",
    Kind.TIME,
    ("aos", "begin", "window start", "rise", "from"),
    required=True,
    clear=rf"{_NO_TIME}.*\b(start|aos|begin|rise)\b",
)
_END = Column(
    "end",
    Kind.TIME,
    ("los", "stop", "finish", "window end", "set", "to"),
    required=True,
    clear=rf"{_NO_TIME}.*\b(end|los|stop|set)\b",
)
_PERIOD = (
    replace(_START, synonyms=("begin", "from", "since", "aos", "reservation start")),
    replace(_END, synonyms=("stop", "finish", "to", "until", "los", "reservation end")),
    Column("duration", Kind.DURATION, ("length", "dur", "downtime"), instead_of="end"),
)
_OUTAGE = (
    _SATELLITE,
    Column("antenna", Kind.NAME, ("dish", *_SITES)),
    Column("site", Kind.NAME, (*_SITES, "antenna site", "location", "complex")),
)
_REFERENCES = ("ref", "booking reference", "booking ref", "booking number", "booking", "reservation", "confirmation")
STATUS = Column("status", Kind.NAME)

_TABLES = {
    "tasks": (
        Column(
            "task",
            Kind.NAME,
            ("id", "name", *_TASK),
            required=True,
            unique=True,
            clear=r"^(order|image|scene) (id|name)$",
        ),
        _SATELLITE,
        Column(
            "size",
            Kind.NUMBER,
            ("volume", "data volume", "data size", "file size"),
            required=True,
            clear=r"^(?!.*\b(px|pixels?|km|m|swath)\b)\w+ (size|volume)\b",
            minimum=0,
        ),
        Column("duration", Kind.DURATION, ("transfer time", "downlink time"), instead_of="size"),
        Column(
            "release",
            Kind.TIME,
            ("released", "available", "available from", "ready", "earliest", "earliest start", "not before"),
        ),
        Column("deadline", Kind.TIME, ("due", "due by", "latest", "latest end", "expiry", "expires", "not after")),
        Column(
            "priority",
            Kind.NUMBER,
            ("weight", "prio", "value", "importance", "profit"),
            clear=r"^(?!.*\b(rank|class|tier|order)\b)(\w+ )?(priority|prio|pri)( (level|score|value|weight))?$"
            r"|^(task )?(reward|benefit|utility)$",
            suspect=r"\b(priority|urgency|importance)\b|^(task )?(score|rank|revenue)$",
            default=1,
            minimum=0,
        ),
        Column("half_life", Kind.DURATION, clear=r"\bhalf ?life\b"),
        Column(
            "min_piece",
            Kind.NUMBER,
            ("minimum piece", "min piece size", "min chunk", "min chunk size", "min segment", "min fragment"),
            positive=True,
        ),
        _BAND,
    ),
    "windows": (
        Column("window", Kind.NAME, (*_WINDOW, "id")),
        _SATELLITE,
        ANTENNA,
        _START,
        _END,
        Column("duration", Kind.DURATION, ("length", "dur", "window duration", "pass duration"), instead_of="end"),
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
            ("setup duration", "switch", "turnaround", "slew", "prepass"),
            clear=rf"{_NO_LENGTH}.*\b(set ?up|pre ?pass|(change|switch) ?over|switching|reconfig\w*|prep\w*)\b",
            suspect=rf"{_NO_LENGTH}.*\b(lead|warm ?up|overhead|acquisition|calib\w*|repoint\w*|slew\w*|transition)\b",
        ),
        Column(
            "min_gap",
            Kind.DURATION,
            ("minimum gap", "gap", "min separation", "minimum separation", "guard"),
            clear=rf"{_NO_LENGTH}.*\b(gap|between (contacts|passes))\b",
            suspect=rf"{_NO_LENGTH}.*\b(tear ?down|post ?pass|cool ?down|buffer time|separation)\b",
        ),
        Column(
            "min_contact",
            Kind.DURATION,
            tuple(f"{least} {what}" for least in ("min", "minimum") for what in _SHORTEST),
            clear=rf"{_NO_LENGTH}(?!.*\b(el|elev\w*)\b)(min|minimum|shortest) (contact|pass|booking|track|session)\b",
        ),
        _BAND,
        *_COSTS,
    ),
    "satellites": (
        replace(_SATELLITE, synonyms=(*_SATELLITE.synonyms, "name", "id"), required=True, unique=True),
        Column(
            "max_transmit",
            Kind.DURATION,
            ("maximum transmit", "max tx", "max transmission", "max downlink", "transmit limit"),
            clear=r"^(?!.*\b(rate|power|speed)\b)max\w* (tx|transmi\w+|downlink)\b",
            suspect=r"\bduty\b|\b(tx|transmi\w+) (time|minutes|seconds)\b",
        ),
        Column("period", Kind.DURATION, ("orbit period", "orbital period", "duty period")),
        Column(
            "storage",
            Kind.NUMBER,
            ("recorder", "memory", "storage capacity", "recorder capacity", "recorder size", "onboard storage"),
            suspect=r"\b(storage|recorder|memory|ssr|buffer)\b",
            minimum=0,
        ),
    ),
    "eligibility": (
        Column("window", Kind.NAME, _WINDOW, required=True),
        Column("task", Kind.NAME, _TASK, required=True),
    ),
    "outages": (*_OUTAGE, *_PERIOD),
    "failures": (*_OUTAGE, *_PERIOD),
    "bookings": (
        _SATELLITE,
        ANTENNA,
        *_PERIOD,
        Column("window", Kind.NAME),
        Column("reference", Kind.NAME, _REFERENCES),
    ),
}
COLUMNS = {table: (*columns, STATUS) for table, columns in _TABLES.items()}
