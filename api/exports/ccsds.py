"""Contacts as a Simple Schedule (CCSDS 902.1), the XML in which ground networks exchange their schedules."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from skerry.exports.events import Event, spelled

_NAMESPACE = "urn:ccsds:schema:cssm:1.0.0"


def simple_schedule(events: Sequence[Event], summary: Mapping[str, Any], organization: str) -> bytes:
    """The format has no cancelled contact. One is told by its absence from the period that the header gives."""
    contacts = [event for event in events if event.status != "cancelled"]
    schedule = Element("simpleSchedule", xmlns=_NAMESPACE)
    header = SubElement(
        schedule,
        "simpleScheduleHeader",
        originatingOrganization=spelled(organization),
        generationTime=_time_code(datetime.now(UTC)),
        version=str(summary["revision"] + 1),
        status="OPERATIONAL" if all(contact.is_bought for contact in contacts) else "PROVISIONAL",
        inclusionType="OVERLAP_INCLUSION",
    )
    if events:
        header.set("startTime", _time_code(min(event.setup_start for event in events)))
        header.set("endTime", _time_code(max(event.end for event in events)))
    schedule.extend([_package(contact) for contact in contacts])
    indent(schedule)
    return bytes(tostring(schedule, encoding="UTF-8", xml_declaration=True)) + b"\n"


def _package(contact: Event) -> Element:
    package = Element("scheduledPackage", scheduledPackageId=contact.identifier, user=contact.satellite)
    activity = SubElement(
        package,
        "scheduledActivity",
        scheduledActivityId=contact.contact,
        activityStatus="COMMITTED" if contact.is_bought else "TENTATIVE",
        siteRef=contact.antenna,
        apertureRef=contact.antenna,
        beginningOfActivity=_time_code(contact.setup_start),
        beginningOfTrack=_time_code(contact.start),
        endOfTrack=_time_code(contact.end),
        endOfActivity=_time_code(contact.end),
    )
    # The schema asks for a band, and a result does not say in which one a contact sends.
    SubElement(activity, "serviceInfo", serviceType="TELEMETRY", frequencyBand="N/A")
    for name, cell in contact.details.items():
        SubElement(activity, "stringParameter", name=name, value=cell)
    return package


def _time_code(time: datetime) -> str:
    """Return CCSDS's time code B, which counts the days of the year."""
    return f"{time.year:04}-{time:%jT%H:%M:%S}.{time.microsecond // 1000:03}Z"
