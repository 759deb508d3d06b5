// An output's other charts: its drivers, predicted against solved, the tree's partition, and the day-by-hour map.

const { drivers: DRIVERS, comparison: COMPARISON, partitions: PARTITIONS, calendar: CALENDAR } = DATA.results;
const ZERO_GREY = "#e6e9ee";
const CALENDAR_COLOURS = ["#fba40a", "#e8602d", "#bc3754", "#85216b", "#4a0c6b", "#110a30"]; // Inferno, less its pale end
const MOST_MARKED_HOURS = 1000; // where a day is too narrow to see, so few hours above zero each get a marker
const evenScale = (colours) => colours.map((colour, at) => [at / (colours.length - 1), colour]);
const noRoom = (file) =>
  `With so many outputs, the page has room for this chart for only some. The values are in ${file}.`;

function driversFigure(output) {
  if (!DATA.inputs.names.length) return "Only outages vary in this study.";
  const [inputs, first, total] = [DRIVERS.inputs, DRIVERS.first, DRIVERS.total].map((each) => each.row(output.index));
  if (!(greatest([...first, ...total]) > 0))
    return DRIVERS.are_sobol && output.metric("e_val", 0) > 0
      ? `${output.name} varies, but its surrogate is a constant, so its drivers are unknown.`
      : `No input is seen to move ${output.name}.`;
  const names = inputs.map((input) => DATA.inputs.names[input]);
  const bars = (name, shares, color) => ({
    name,
    type: "bar",
    orientation: "h",
    x: shares.map((share) => 100 * share),
    y: indices(names.length),
    marker: { color },
    hovertext: names.map(literal),
    hovertemplate: "%{hovertext}: %{x:.1f}%",
  });
  const traces = DRIVERS.are_sobol
    ? [bars("Alone (first order)", first, BLUE), bars("Total", total, "#a9cfe8")]
    : [bars("Explained by a straight line in its MW", first, BLUE)];
  const yaxis = namedAxis("", names, { range: [Math.max(names.length, 3) - 0.4, -0.6] });
  return {
    traces,
    layout: { xaxis: axis("Share of the variance (%)", { rangemode: "tozero" }), yaxis, showlegend: true },
  };
}

function comparisonFigure(output) {
  const place = COMPARISON.outputs.row().indexOf(output.index);
  if (place < 0) return noRoom("predictions.parquet");
  const solved = COMPARISON.values.row(SOLVES, place);
  const ends = [least(solved), greatest(solved)];
  const traces = SURROGATES.map((method) => {
    const { name, marker } = styleOf(method);
    const y = COMPARISON.values.row(method, place);
    return { name, x: solved, y, mode: "markers", marker: { ...marker, size: 5, opacity: 0.65 } };
  });
  traces.push({
    name: "No error",
    x: ends,
    y: ends,
    mode: "lines",
    line: { color: INK, width: 0.8 },
    hoverinfo: "skip",
  });
  return { traces, layout: { xaxis: axis(`Solved (${output.unit})`), yaxis: axis(`Predicted (${output.unit})`) } };
}

const partitionOf = (output) => PARTITIONS.find((each) => each.output === output.index);

function partitionFigure(output) {
  const partition = partitionOf(output);
  if (!partition) return "";
  const leaves = partition.leaf.row();
  const hasTwo = partition.axes.length > 1;
  const trace = {
    x: partition.points.row(0),
    y: hasTwo ? partition.points.row(1) : leaves.map((leaf) => leaf + 1),
    mode: "markers",
    marker: {
      size: 6,
      color: leaves.map((leaf) => leaf + 1),
      colorscale: "Viridis",
      colorbar: colourBar("Leaf (low to high)", { dtick: Math.ceil(partition.leaves / 6) }),
      line: { color: INK, width: 0.3 },
      symbol: leaves.map((leaf) => SYMBOLS[leaf % SYMBOLS.length]),
    },
    hovertext: leaves.map((leaf) => `Leaf ${leaf + 1}`),
    hoverinfo: "x+y+text",
  };
  return {
    traces: [trace],
    layout: { xaxis: axis(partition.axes[0]), yaxis: axis(partition.axes[1] ?? "Leaf (number)") },
  };
}

/** Zero has a grey of its own, far from the colour of the least value beside it. */
function calendarFigure(output, width) {
  const place = CALENDAR.outputs.row().indexOf(output.index);
  if (place < 0) return noRoom("solutions.parquet");
  const [values, bits] = [CALENDAR.values.row(place), CALENDAR.is_zero.row(place)];
  const isZero = (at) => (bits[at >> 3] >> (at & 7)) & 1;
  const days = indices(values.length / 24).map((day) =>
    new Date(Date.parse(CALENDAR.first_day) + day * 86400e3).toISOString().slice(0, 10),
  );
  const hover = (value) => `%{x|%e %b %Y}, %{y}:00: ${value} ${literal(output.unit)}<extra></extra>`;
  const map = (valueAt) => {
    const z = indices(24).map((hour) => days.map((_, day) => valueAt(24 * day + hour)));
    return { type: "heatmap", x: days, z, hoverongaps: false };
  };
  const others = indices(values.length).filter((at) => Number.isFinite(values[at]));
  const traces = [{ ...map((at) => values[at]), coloraxis: "coloraxis", hovertemplate: hover("%{z:,.4~r}") }];
  if (bits.some(Boolean)) {
    if (!others.length) return `${output.name} is zero in every hour that was solved.`;
    const grey = { colorscale: evenScale([ZERO_GREY, ZERO_GREY]), showscale: false, showlegend: true };
    traces.push({ ...map((at) => (isZero(at) ? 0 : NaN)), ...grey, name: "Zero", hovertemplate: hover(0) });
    if (others.length <= MOST_MARKED_HOURS && width < 4 * days.length)
      traces.push({
        x: others.map((at) => days[Math.floor(at / 24)]),
        y: others.map((at) => at % 24),
        mode: "markers",
        marker: { symbol: "square", size: 4, color: others.map((at) => values[at]), coloraxis: "coloraxis" },
        showlegend: false,
        hovertemplate: hover("%{marker.color:,.4~r}"),
      });
  }
  const colorbar = colourBar(output.axisTitle, { exponentformat: "none" });
  const ends = [-0.5, days.length - 0.5].map((day) => new Date(Date.parse(days[0]) + day * 86400e3).toISOString());
  const layout = {
    xaxis: axis("Day (date)", { type: "date", showgrid: false, range: ends }),
    yaxis: axis("Hour of the day (h)", { dtick: 6, showgrid: false, range: [-0.5, 23.5] }),
    coloraxis: { colorscale: evenScale(CALENDAR_COLOURS), colorbar },
    showlegend: traces.length > 1,
  };
  return { traces, layout };
}
