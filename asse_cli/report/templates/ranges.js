// The ranges of generators, voltages and loadings against their limits, the worst first.

const RANGES_A_PAGE = 60;
const RANGES_TABULATED = 10;

function rangeOf(output) {
  const { points } = new Distribution(output, SOLVES);
  const [lower, upper] = DISTRIBUTIONS.watched_limits?.row(output.index) ?? output.limits;
  const counted = DISTRIBUTIONS.watched_shares?.row(output.index) ?? [0, 0]; // where no risk is estimated
  const shares = output.limitRisks.map(([risk], side) => (Number.isFinite(risk) ? risk : counted[side]));
  const [low, up] = output.bounds;
  const margins = output.group === "loading" ? [upper - up] : [upper - up, low - lower];
  const stress = output.group === "loading" ? shares[1] : Math.min(sum(shares), 1);
  const badness = [stress, output.group === "pg" ? upper : -Math.min(...margins)];
  const order = lower === upper ? [-1, 0] : badness; // what is held at one value is under no stress
  const [mean] = output.statistic("mean");
  return { output, lower, upper, low, up, mean, shares, order, least: least(points), greatest: greatest(points) };
}

/** `asShares` puts every output's lower limit at 0 and its upper limit at 100, so that small and large ones compare. */
function rangesFigure(ranges, width, asShares) {
  const height = (range, name) =>
    asShares ? (100 * (range[name] - range.lower)) / (range.upper - range.lower) : range[name];
  const x = indices(ranges.length);
  const bars = (name, from, to, color, thickness) => ({
    name,
    type: "bar",
    x,
    base: ranges.map((range) => height(range, from)),
    y: ranges.map((range) => height(range, to) - height(range, from)),
    width: thickness * Math.min(1, ranges.length / 14),
    marker: { color },
    hoverinfo: "skip",
  });
  const hovertext = ranges.map(({ output, ...range }) => {
    const [mean, low, up] = [range.mean, range.low, range.up].map((value) => output.format(value));
    return literal(`${output.name}, ${output.place}: mean ${mean}, ${low} to ${up} ${output.unit}`);
  });
  const marker = {
    symbol: "line-ew",
    size: Math.min(24, (0.55 * width) / ranges.length),
    line: { color: INK, width: 2 },
  };
  const traces = [
    bars("Within limits", "lower", "upper", "#e3e7ec", 0.8),
    bars("Least to greatest solved", "least", "greatest", "#b5d5ea", 0.5),
    bars(DATA.bounds.map(level).join(" to "), "low", "up", "#3d8fc4", 0.5),
    {
      name: "Mean",
      x,
      y: ranges.map((range) => height(range, "mean")),
      mode: "markers",
      marker,
      hovertext,
      hoverinfo: "text",
      cliponaxis: false,
    },
  ];
  const { title, unit } = ranges[0].output;
  const layout = {
    barmode: "overlay",
    xaxis: outputsAxis(
      ranges.map(({ output }) => output),
      width,
      equipmentName,
    ),
    yaxis: axis(asShares ? "From lower to upper limit (%)" : `${title} (${unit})`),
  };
  return { traces, layout, onclick: ({ x }) => ranges[x].output.link().click() };
}

/** Among outputs of one kind: the start of its label, where the equipment has a name. */
function equipmentName({ name, place }) {
  return /^(bus \d+( to \d+)?)?$/.test(place) ? name : shortened(place.split(/ at |: /)[0], 14);
}

/** With as many of the outputs' names as the width has room for. */
function outputsAxis(outputs, width, tick = ({ name }) => name) {
  const every = Math.ceil((13 * outputs.length) / (width - 70));
  const names = outputs.map((output, at) => (at % every ? "" : tick(output)));
  return namedAxis("", names, { tickangle: width / outputs.length < 90 ? -90 : 0 });
}

function rangesTable(ranges) {
  const { unit, group } = ranges[0].output;
  const sides = group === "loading" ? [1] : [0, 1];
  const rows = ranges.map(({ output, lower, upper, low, mean, up, shares }) => {
    const format = (value) => fixed(value, unit === "MW" ? 2 : 4);
    const limits = sides.map((side) => format([lower, upper][side])).join(" to ");
    const times = sides.map((side) => (lower === upper ? "fixed" : percent(shares[side])));
    const name = element("span", {}, output.link(), " ", element("span", { className: "note" }, output.place));
    return [name, ...times, limits, ...[low, mean, up].map(format)];
  });
  const [low, up] = DATA.bounds.map(level);
  const numbers = [sides.length > 1 ? "Limits" : "Limit", low, "Mean", up].map((name) => `${name} (${unit})`);
  const where = DISTRIBUTIONS.watched_limits && group !== "pg" ? "past" : "at";
  const shares = sides.map((side) => `Time ${where} ${group === "loading" ? "rating" : side ? "upper" : "lower"}`);
  return element("div", { className: "scroll range-table" }, table(["Output", ...shares, ...numbers], rows));
}

/** For the output that is picked: the same figures as in the tables of ranges. */
function timeAtLimits(output) {
  if (output.isOutOfService) return [element("p", {}, "This generator is out of service.")];
  const limits = DISTRIBUTIONS.watched_limits?.row(output.index) ?? [NaN, NaN];
  const sentences = output.limitRisks.flatMap(([risk, low, high], side) => {
    if (!Number.isFinite(risk)) return [];
    const [where, limit] = Number.isFinite(limits[side]) ? ["Past", limits[side]] : ["At", output.limits[side]];
    const which = `${where} the ${side ? "upper" : "lower"} limit of ${output.format(limit)} ${output.unit}`;
    const interval = low < high ? ` (95% interval ${percent(low)} to ${percent(high)})` : "";
    return [`${which}: ${percent(risk)} of the time${interval}.`];
  });
  return sentences.length ? [element("p", {}, sentences.join(" "))] : [];
}

/** The first few, and a button for the others. */
function showRangesTable(node, ranges) {
  const showAll = () => node.replaceChildren(rangesTable(ranges));
  node.append(rangesTable(ranges.slice(0, RANGES_TABULATED)));
  if (ranges.length > RANGES_TABULATED)
    node.append(element("button", { onclick: showAll }, `Show all ${fixed(ranges.length)}`));
}

for (const group of ["pg", "vm", "loading"].filter((each) => byId(`range-${each}`))) {
  const node = byId(`range-${group}`);
  const all = ALL_OUTPUTS.filter((output) => output.group === group);
  const ranges = all.filter((output) => !output.isOutOfService).map(rangeOf);
  const leftOut = all.length - ranges.length;
  ranges.sort((a, b) => b.order[0] - a.order[0] || b.order[1] - a.order[1]);
  const pages = pager(ranges, RANGES_A_PAGE, () => redraw(node));
  byId(`range-${group}-note`).append(leftOut ? ` Left out: ${fixed(leftOut)} out of service. ` : " ", pages.menu);
  if (!ranges.length) {
    chart(node, () => "None is in service.");
    continue;
  }
  showRangesTable(byId(`range-${group}-table`), ranges);
  const scales = select("Scale", ["in MW", "relative to the limits"], () => redraw(node));
  if (group === "pg" && ranges.every(({ lower, upper }) => Number.isFinite(upper - lower))) {
    scales.selectedIndex = Number(ranges.length > RANGES_TABULATED);
    pages.menu.before(scales);
  }
  chart(node, (width) => rangesFigure(pages.shown(), width, scales.selectedIndex === 1));
}
