// A risk by hour of the day, by month, and by both.

{
  const { months, risks } = DATA.hourly;
  const hours = DATA.hourly.hours.row();
  const clock = hours.map((hour) => `${String(hour).padStart(2, "0")}:00`);
  const nodes = ["risk-by-hour", "risk-by-month", "risk-map"].map(byId);
  const menu = select("Risk", risks.map(({ label }) => shortened(label, 100)), show);
  const risk = () => risks[menu.selectedIndex];
  const legend = element("div");

  function hourAxis(width) {
    const stride = Math.ceil(hours.length / Math.max(2, Math.min(12, Math.floor(width / 40))));
    const tickvals = indices(hours.length).filter((at) => at % stride === 0);
    const ticktext = tickvals.map((at) => String(hours[at]));
    return namedAxis("Hour of the day (h)", clock, { tickvals, ticktext, tickangle: 0 });
  }

  function barsOf(estimates, names, xaxis) {
    const [y, low, high] = [0, 1, 2].map((part) => estimates.row(DATA.is_exact ? 0 : part));
    const x = indices(names.length);
    const interval = (at) => (high[at] > low[at] ? ` (${percent(low[at])} to ${percent(high[at])})` : "");
    const ends = { array: x.map((at) => high[at] - y[at]), arrayminus: x.map((at) => y[at] - low[at]) };
    const trace = {
      type: "bar",
      x,
      y,
      marker: { color: high.map((end) => (Number.isNaN(end) ? "#c9e1f2" : "#4d9bcb")) },
      hovertext: x.map((at) => literal(`${names[at]}: ${percent(y[at])}${interval(at)}`)),
      hoverinfo: "text",
      error_y: { ...ends, visible: !DATA.is_exact, symmetric: false, color: INK, thickness: 0.8, width: 0 },
    };
    // An interval of a risk that was never seen may be far wider than any bar is high.
    const range = [0, 1.05 * Math.min(greatest([...y, ...high]), 3 * greatest(y))];
    return { traces: [trace], layout: { xaxis, yaxis: axis("Probability (%)", { range, tickformat: ".3~p" }) } };
  }

  function show() {
    byId("hourly-basis").textContent = risk().basis;
    legend.replaceChildren(shadeLegend("Probability", risk().by_both.scale, "cell"));
    redraw(...nodes);
  }

  chart(nodes[0], (width) => barsOf(risk().by_hour, clock, hourAxis(width)));
  chart(nodes[1], (width) => {
    const tickangle = width < 70 + 33 * months.length ? -90 : 0; // left to Plotly, it may never settle
    return barsOf(risk().by_month, months, namedAxis("Month", months, { tickangle }));
  });
  chart(nodes[2], (width) => ({
    traces: [riskMapTrace(risk().by_both, (month, hour) => `${months[month]}, ${clock[hour]}`)],
    layout: { xaxis: hourAxis(width), yaxis: rowAxis(months) },
  }));
  nodes[2]?.style.setProperty("--rows", months.length);
  nodes[2]?.after(legend);
  byId("hourly-risk").append(menu);
  show();
}
