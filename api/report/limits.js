// A chosen satellite's recorder and transmitter over time, each against its limit.
"use strict";

function showLimits(overview) {
  const choice = byId("limited");
  const nameOf = ({ satellite }) => overview.satellites.name[satellite];
  const limits = [...(overview.limits ?? [])].sort((one, other) => ALPHABET.compare(nameOf(one), nameOf(other)));
  choice.closest("section").hidden = !limits.length;
  if (!limits.length) return;
  for (const own of limits) element(choice, "option", nameOf(own));

  const x = (time) =>
    overview.instants ? new Date(overview.origin + time).toISOString() : (overview.origin + time) / 1000;
  function draw(id, usage, title, limitName) {
    byId(id).hidden = !usage;
    if (!usage) return;
    const ends = [x(0), x(overview.span)];
    const used = { x: usage.time.map(x), y: usage.level, fill: "tozeroy", line: { shape: "hv", color: COLOURS.sending } };
    const limit = { x: ends, y: [usage.limit, usage.limit], line: { dash: "dash", color: COLOURS.outage } };
    plot(
      byId(id),
      [
        { ...used, name: title, mode: "lines" },
        { ...limit, name: limitName, mode: "lines" },
      ],
      {
        height: 240,
        xaxis: { range: ends },
        yaxis: { rangemode: "tozero", exponentformat: "none", separatethousands: true },
      },
    );
  }
  choice.onchange = () => {
    const { recorder, transmitter, period } = limits[choice.selectedIndex];
    const thinned = recorder?.peaks_only || transmitter?.peaks_only;
    choice.closest("section").querySelector(".hint").textContent = thinned ? "each step is the peak of its time" : "";
    draw("recorder", recorder, "Size on board, of what is sent", "Storage");
    draw("transmitter", transmitter, `Seconds in the passes of the last ${duration(period)}`, "max_transmit");
  };
  choice.onchange();
}
