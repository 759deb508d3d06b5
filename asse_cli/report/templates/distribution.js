// An output's density, distribution function and duration curve, from its quantiles and its mass at the limits.

const LEVELS = DISTRIBUTIONS.levels.row();

class Distribution {
  constructor(output, method) {
    const shares = output.atLimits(method);
    this.method = method;
    this.masses = output.limits.map((x, side) => ({ x, share: shares[side] })).filter(({ share }) => share > 0);
    this.quantiles = known(DISTRIBUTIONS.quantiles.row(method, output.index));
    this.spread = 1 - sum(shares); // the share of samples that `quantiles` describes
    if (this.quantiles.length && this.quantiles[0] === this.quantiles.at(-1)) {
      this.masses.push({ x: this.quantiles[0], share: this.spread });
      this.quantiles = [];
    }
    this.points = [...this.quantiles, ...this.masses.map(({ x }) => x)];
  }

  /** The share of all samples that are at no limit and no greater than x. */
  spreadUpTo(x) {
    const { quantiles } = this;
    const above = quantiles.findIndex((quantile) => quantile > x);
    if (above <= 0) return above < 0 && quantiles.length ? this.spread : 0;
    const part = (x - quantiles[above - 1]) / (quantiles[above] - quantiles[above - 1]);
    return this.spread * (LEVELS[above - 1] + part * (LEVELS[above] - LEVELS[above - 1]));
  }

  /** The corners of the distribution function, as pairs of a value and a probability. */
  corners() {
    const massBelow = (x) => sum(this.masses.filter((mass) => mass.x < x).map(({ share }) => share));
    const spread = this.quantiles.map((x, at) => [x, this.spread * LEVELS[at] + massBelow(x)]);
    const jumps = this.masses.flatMap(({ x, share }) =>
      [0, share].map((jump) => [x, this.spreadUpTo(x) + massBelow(x) + jump]),
    );
    return [...spread, ...jumps].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  }

  density(edges) {
    const below = edges.map((edge, at) => (at ? this.spreadUpTo(edge) : 0));
    return edges.slice(1).map((edge, at) => (below[at + 1] - below[at]) / (edge - edges[at]));
  }
}

/** Those of the solves and then of each surrogate, as far as they are known. */
function distributionsOf(output, surrogates = SURROGATES) {
  return [SOLVES, ...surrogates]
    .map((method) => new Distribution(output, method))
    .filter(({ points }) => points.length);
}

function distributionStyle({ method }) {
  const style = styleOf(method);
  if (method !== SOLVES) return style;
  const name = DISTRIBUTIONS.split === "training" ? "Training solves" : style.name;
  return { ...style, name, line: { color: SOLVES ? PALE : BLUE, width: SOLVES ? 6 : 2 } };
}

function densityFigure(output, surrogates) {
  const all = distributionsOf(output, surrogates);
  const [solves] = all;
  if (solves.points.length === 1) {
    const value = `${output.format(solves.points[0])} ${output.unit}`;
    return `${output.name} is ${value} in all ${fixed(DISTRIBUTIONS.samples)} solves.`;
  }
  const spread = all.flatMap(({ quantiles }) => quantiles);
  const [from, to] = [least(spread), greatest(spread)];
  const bins = Math.ceil(Math.min(2 * Math.cbrt(DISTRIBUTIONS.samples), 60, LEVELS.length));
  const edges = indices(bins + 1).map((at) => from + ((to - from) * at) / bins);
  const x = edges.slice(1).map((edge, at) => (edge + edges[at]) / 2);
  const traces = all
    .filter(({ quantiles }) => quantiles.length)
    .map((each) => {
      const trace = { ...distributionStyle(each), x, y: each.density(edges), legendgroup: METHODS[each.method] };
      return each === solves
        ? { ...trace, type: "bar", marker: { color: PALE }, line: {} }
        : { ...trace, mode: "lines" };
    });
  const layout = {
    xaxis: axis(output.axisTitle),
    yaxis: axis(`Density (per ${output.unit})`, { rangemode: "tozero", exponentformat: "power" }),
    bargap: 0,
    showlegend: true,
  };
  if (all.some(({ masses }) => masses.length)) {
    traces.push(...all.map(massTrace));
    const range = [0, 115 * greatest(all.flatMap(({ masses }) => masses.map(({ share }) => share)))];
    layout.yaxis2 = axis("Stems: mass at a limit (%)", {
      overlaying: "y",
      side: "right",
      showgrid: false,
      range,
      tickmode: "auto",
    });
  }
  return { traces, layout };
}

/** A density cannot show probability at a single value, so that is a stem on an axis of its own. */
function massTrace(distribution) {
  const { masses, method, quantiles } = distribution;
  const { name, marker } = distributionStyle(distribution);
  const y = masses.map(({ share }) => 100 * share);
  const isSolved = method === SOLVES;
  return {
    name,
    x: masses.map(({ x }) => x),
    y,
    yaxis: "y2",
    mode: isSolved ? "markers+text" : "markers",
    text: masses.map(({ share }) => `${fixed(share * DISTRIBUTIONS.samples)} of ${fixed(DISTRIBUTIONS.samples)}`),
    textposition: "top center",
    cliponaxis: false,
    marker: isSolved ? { ...marker, color: INK, size: 11 } : marker,
    error_y: { visible: isSolved, symmetric: false, array: y.map(() => 0), arrayminus: y, width: 0, color: INK },
    legendgroup: METHODS[method],
    showlegend: !quantiles.length,
    hovertemplate: "%{text} at %{x}",
  };
}

function headlineFigure() {
  const figure = densityFigure(HEADLINE, SURROGATES.slice(0, 1));
  if (typeof figure === "string") return figure;
  const [x0, x1] = HEADLINE.bounds;
  const [mean] = HEADLINE.statistic("mean");
  const upright = { yref: "paper", y0: 0, y1: 1, showlegend: true };
  figure.layout.shapes = [
    { ...upright, type: "line", name: "Mean", x0: mean, x1: mean, line: { color: INK, width: 1.2, dash: "dot" } },
    {
      ...upright,
      type: "rect",
      name: DATA.bounds.map(level).join(" to "),
      x0,
      x1,
      layer: "below",
      fillcolor: "#0072b214",
      line: { width: 0 },
    },
  ];
  return figure;
}

/** A line for each method, with each corner of its distribution function put at the x and y that `place` returns. */
function cornerTraces(output, place) {
  return distributionsOf(output).map((each) => {
    const points = each.corners().map(place);
    return { ...distributionStyle(each), mode: "lines", x: points.map(([x]) => x), y: points.map(([, y]) => y) };
  });
}

function cumulativeFigure(output) {
  const traces = cornerTraces(output, ([value, share]) => [value, 100 * share]);
  const values = traces.flatMap(({ x }) => x);
  const room = 0.03 * (greatest(values) - least(values)); // so that a jump at a limit does not hide in the axis
  const xaxis = axis(output.axisTitle, room ? { range: [least(values) - room, greatest(values) + room] } : {});
  return { traces, layout: { xaxis, yaxis: axis("Cumulative probability (%)"), showlegend: true } };
}

function durationFigure(output) {
  const traces = cornerTraces(output, ([value, share]) => [(1 - share) * DATA.period_hours, value]);
  return { traces, layout: { xaxis: axis(`Time at or above (hours ${DATA.period})`), yaxis: axis(output.axisTitle) } };
}

chart(byId("headline-density"), headlineFigure);
