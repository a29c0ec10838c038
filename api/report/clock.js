// Telling the time, and reading one. Times are milliseconds.
"use strict";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const INSTANT = /^(\d{4}-\d\d-\d\d)?[ T]?(?:(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?))? ?(?:Z|UTC|([+-]\d\d:\d\d))?$/i;
const SECONDS = /^-?(\d+|\d{1,3}(,\d{3})+)(\.\d+)? ?s?$/;

/** Times are UTC wherever the reader is, or else plain seconds. */
function clock(instants) {
  const date = (time) => new Date(time).toISOString();
  const moment = (time) =>
    instants ? date(time).replace("T", " ").replace("Z", "") : `${EXACT.format(time / 1000)} s`;
  /** As `moment` does, but a whole second has no fraction. */
  const second = (time) => moment(time).replace(/\.000$/, "");
  function period(start, end, format = moment) {
    if (Number.isNaN(start)) return "";
    const [from, to] = [format(start), format(end)];
    return `${from} to ${instants && from.slice(0, 10) === to.slice(0, 10) ? to.slice(11) : to}`;
  }
  /** NaN if the text is no time. A time of day with no date is on the day of `near`. */
  function read(given, near) {
    const text = String(given).trim();
    if (!instants) return SECONDS.test(text) ? Math.round(1000 * parseFloat(text.replaceAll(",", ""))) : NaN;
    const [, day, hour, rest, offset] = INSTANT.exec(text) ?? [];
    if (!day && !(hour && Number.isFinite(near))) return NaN;
    const time = hour ? hour.padStart(2, "0") + rest : "00:00";
    return Date.parse(`${day ?? date(near).slice(0, 10)}T${time}${offset ?? "Z"}`);
  }
  /** At most so many round times, each with its label. */
  function ticks(from, to, most) {
    const steps = [1000, 5000, 15_000, ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((n) => n * MINUTE)];
    const least = (to - from) / most;
    if (!instants) return multiples(from, to, roundStep(least)).map((time) => [time, moment(time)]);
    const step = steps.find((each) => each >= least) ?? DAY * Math.ceil(least / DAY);
    const label = (time) =>
      time % DAY ? date(time).slice(11, step < MINUTE ? 19 : 16) : new Date(time).toUTCString().slice(5, 11);
    return multiples(from, to, step).map((time) => [time, label(time)]);
  }
  return { moment, second, period, read, ticks, zone: instants ? " UTC" : "" };
}

/** A length of time with nothing rounded, as in "6 h 20 s", so that one just over its limit does not look the same. */
function exactly(seconds) {
  const length = Math.round(1000 * seconds);
  if (length < 10 * MINUTE) return `${EXACT.format(length / 1000)} s`;
  const parts = [
    [Math.floor(length / HOUR), "h"],
    [Math.floor((length % HOUR) / MINUTE), "min"],
    [(length % MINUTE) / 1000, "s"],
  ];
  return parts
    .filter(([count]) => count)
    .map(([count, unit]) => `${EXACT.format(count)} ${unit}`)
    .join(" ");
}
