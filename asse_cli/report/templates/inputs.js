// The inputs' histograms and their dependence.

const INPUTS = DATA.inputs;
const HISTOGRAMS_A_PAGE = 8;
const PAIRED = INPUTS.paired.row();
const PAIRED_NAMES = PAIRED.map((input) => INPUTS.names[input]);

function histogramFigure(input) {
  if (input === undefined) return "";
  const [[from, to], shares] = [INPUTS.spans.row(input), INPUTS.histograms.row(input)];
  if (from === to) return `Always ${significant(from)} ${INPUTS.units[input]}.`;
  const x = shares.map((_, bin) => from + ((bin + 0.5) * (to - from)) / shares.length);
  const trace = {
    type: "bar",
    x,
    y: shares.map((share) => 100 * share),
    marker: { color: "#5a9fcc" },
    hoverinfo: "x+y",
  };
  return {
    traces: [trace],
    layout: { bargap: 0, xaxis: axis(`Value (${INPUTS.units[input]})`), yaxis: axis("Samples (%)") },
  };
}

function showHistograms() {
  const slots = indices(Math.min(HISTOGRAMS_A_PAGE, INPUTS.names.length)).map((at) => {
    const [name, mean] = [element("b"), element("span")];
    const node = addFigure(byId("histograms"), name, " ", mean);
    chart(node, () => histogramFigure(pages.shown()[at]));
    return { name, mean, node };
  });
  const fill = () =>
    slots.forEach(({ name, mean, node }, at) => {
      const input = pages.shown()[at];
      name.textContent = INPUTS.names[input] ?? "";
      mean.textContent = `mean ${significant(INPUTS.means.values[input])} ${INPUTS.units[input]}`;
      node.parentElement.style.visibility = input === undefined ? "hidden" : "";
      redraw(node);
    });
  const pages = pager(indices(INPUTS.names.length), HISTOGRAMS_A_PAGE, fill);
  byId("histograms").before(pages.menu);
  fill();
}

function correlationFigure(onclick) {
  const z = indices(PAIRED.length).map((row) => INPUTS.correlation.row(row));
  const trace = {
    type: "heatmap",
    z,
    zmin: -1,
    zmax: 1,
    colorscale: [
      [0, VERMILION],
      [0.5, "#f7f7f7"],
      [1, BLUE],
    ],
    colorbar: colourBar("Spearman's ρ (no unit)"),
    text: PAIRED_NAMES.map((row) => PAIRED_NAMES.map((column) => literal(`${row} and ${column}`))),
    hovertemplate: "%{text}: %{z:.2f}<extra></extra>",
    xgap: 1,
    ygap: 1,
  };
  const look = { tickfont: { size: PAIRED.length > 20 ? 7 : 11 }, showline: false, ticks: "" };
  const xaxis = namedAxis("", PAIRED_NAMES, { ...look, tickangle: -90 });
  const yaxis = namedAxis("", PAIRED_NAMES, { ...look, range: [PAIRED.length - 0.4, -0.6] });
  return { traces: [trace], layout: { xaxis, yaxis }, onclick };
}

function pairFigure(pair) {
  const [x, y] = pair.map((place) => INPUTS.points.row(place));
  const failed = new Set(INPUTS.failed.row());
  const points = (name, hasFailed, marker) => {
    const keep = (_, at) => failed.has(at) === hasFailed;
    return { name, x: x.filter(keep), y: y.filter(keep), mode: "markers", marker };
  };
  const traces = [
    points("Solved", false, { color: BLUE, size: 4, opacity: 0.55 }),
    points("No solution", true, { color: VERMILION, size: 6, symbol: "x" }),
  ];
  const [xaxis, yaxis] = pair.map((at) => axis(`${shortened(PAIRED_NAMES[at], 30)} (${INPUTS.units[PAIRED[at]]})`));
  return { traces, layout: { xaxis, yaxis, showlegend: failed.size > 0 } };
}

/** The scatter plot opens on the most correlated pair. A click on the matrix picks another. */
function showDependence() {
  const strength = ([row, column]) => Math.abs(INPUTS.correlation.values[row * PAIRED.length + column]) || 0;
  const pairs = indices(PAIRED.length).flatMap((column) => indices(column).map((row) => [row, column]));
  const strongest = pairs.reduce((best, pair) => (strength(pair) > strength(best) ? pair : best));
  const update = () => redraw(byId("pair"));
  const menus = ["Across", "Up"].map((purpose, at) => select(purpose, PAIRED_NAMES, update, strongest[at]));
  byId("pair-note").append(...menus);
  chart(byId("pair"), () => pairFigure(menus.map((menu) => menu.selectedIndex)));
  chart(byId("correlation"), () =>
    correlationFigure(({ x, y }) => {
      [menus[0].selectedIndex, menus[1].selectedIndex] = [x, y];
      update();
    }),
  );
}

showHistograms();
if (PAIRED.length > 1) showDependence();
