// The look of every chart, and when it is drawn: as it nears the screen, when its width changes, and for printing.

// Okabe and Ito's colours, which colour-blind readers can tell apart. Lines and markers differ in form as well.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const SYMBOLS = ["circle", "diamond", "square", "triangle-up", "cross", "x"];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const [BLUE, VERMILION] = COLOURS;
const [INK, GREY, PALE] = ["#1c2430", "#7d8896", "#d3d9e0"];

const PLOTLY_CONFIG = {
  displaylogo: false,
  showSendToCloud: false,
  typesetMath: false,
  modeBarButtons: [["toImage", "resetScale2d"]],
  toImageButtonOptions: { format: "svg" },
};

function methodStyle(methods, method) {
  const at = methods.indexOf(method);
  const [color, symbol, dash] =
    method === "mc" ? [GREY, "circle-open", "solid"] : [COLOURS[at], SYMBOLS[at], DASHES[at]];
  return { name: methodName(method), line: { color, dash, width: 1.8 }, marker: { color, symbol, size: 7 } };
}

function axis(title, more = {}) {
  const look = {
    gridcolor: "#edf0f3",
    linecolor: GREY,
    zeroline: false,
    ticks: "outside",
    ticklen: 3,
    tickcolor: GREY,
  };
  const numbers = { exponentformat: "none", separatethousands: true };
  return { title: { text: literal(title), standoff: 8 }, automargin: true, ...look, ...numbers, ...more };
}

/** An axis for errors: logarithmic where they span a decade or more. */
function errorAxis(title, errors) {
  const decades = Math.log10(greatest(errors) / least(errors.filter((error) => error > 0)));
  const logarithmic = { type: "log", dtick: decades > 2.5 ? Math.ceil(decades / 7) : "D2", minorloglabels: "complete", tickformat: ".2~e" };
  return axis(title, decades >= 1 ? logarithmic : { rangemode: "tozero", exponentformat: "e" });
}

/** An axis with a name at each of 0, 1, 2 and so on. Plotly would take some names for numbers or dates. */
function namedAxis(title, names, more = {}) {
  const ticks = { tickvals: indices(names.length), ticktext: names.map((name) => literal(shortened(name))) };
  return axis(title, { ...ticks, showgrid: false, range: [-0.6, names.length - 0.4], ...more });
}

function colourBar(title, more = {}) {
  return { title: { text: literal(title), side: "right" }, thickness: 12, outlinewidth: 0, separatethousands: true, ...more };
}

const charts = new Map(); // by element: its `build`, whether it is `near` the screen, and the `width` it was drawn at

/** `build` returns traces and a layout, and perhaps an onclick; or else a sentence on why it cannot. */
function chart(node, build) {
  if (!node) return;
  charts.set(node, { build, near: false, width: null });
  // Plotly would take a swipe for a zoom. Kept from it, a swipe scrolls the page, and a tap arrives as a click.
  for (const type of ["touchstart", "touchmove", "touchend"])
    node.addEventListener(type, (event) => event.stopPropagation(), { capture: true, passive: true });
  nearness.observe(node);
  resizing.observe(node);
}

function redraw(...nodes) {
  for (const node of nodes.filter((each) => charts.has(each))) {
    charts.get(node).width = null;
    if (charts.get(node).near) draw(node);
    else Plotly.purge(node);
  }
}

/** The axes of numbers that have ticks of our choosing, each with its name and those settings. */
function chosenTicks(layout) {
  const isChosen = ([name, own]) => /^[xy]axis/.test(name) && (own.dtick || own.tickvals) && !own.ticktext;
  return Object.entries(layout)
    .filter(isChosen)
    .map(([name, { dtick = null, tickvals = null }]) => ({ name, dtick, tickvals }));
}

/** A zoom may fall between the chosen ticks, so Plotly picks its own until the whole range is back. */
function keepTicks(node, chosen) {
  const span = (name) => Math.abs(node.layout[name].range[1] - node.layout[name].range[0]);
  for (const { name, dtick, tickvals } of chosen) {
    const whole = span(name);
    let wasZoomed = false;
    node.on("plotly_relayout", () => {
      const isZoomed = span(name) < 0.99 * whole;
      if (isZoomed === wasZoomed) return;
      wasZoomed = isZoomed;
      const [tickmode, step] = isZoomed ? ["auto", null] : [tickvals ? "array" : "linear", dtick];
      Plotly.relayout(node, { [name]: { ...node.layout[name], tickmode, dtick: step, tickvals } });
    });
  }
}

function draw(node) {
  const state = charts.get(node);
  if (state.width === node.clientWidth) return;
  state.width = node.clientWidth;
  const figure = state.build(state.width);
  Plotly.purge(node);
  node.className = typeof figure === "string" ? "chart empty" : "chart";
  node.textContent = typeof figure === "string" ? figure : "";
  if (typeof figure === "string" || !state.width) return;
  const layout = {
    width: node.clientWidth,
    height: node.clientHeight,
    font: { family: getComputedStyle(node).fontFamily, size: document.body.matches(".printing") ? 10 : 12, color: INK },
    margin: { l: 50, r: 12, t: 14, b: 40 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hovermode: "closest",
    ...figure.layout,
  };
  const chosen = chosenTicks(layout);
  Plotly.newPlot(node, figure.traces, layout, PLOTLY_CONFIG);
  keepTicks(node, chosen);
  if (figure.onclick) node.on("plotly_click", (event) => figure.onclick(event.points[0]));
}

const nearness = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      charts.get(target).near = isIntersecting;
      if (isIntersecting) draw(target);
    }
  },
  { rootMargin: "400px" },
);
const resizing = new ResizeObserver((entries) => {
  requestAnimationFrame(() => entries.forEach(({ target }) => charts.get(target).near && draw(target)));
});

addEventListener("beforeprint", () => {
  document.body.classList.add("printing");
  fitTables();
  for (const node of charts.keys()) draw(node);
});
addEventListener("afterprint", () => {
  document.body.classList.remove("printing");
  fitTables();
  redraw(...charts.keys());
});

/** A new figure at the end of `parent`. Returns the element to draw in. */
function addFigure(parent, ...caption) {
  const node = element("div", { className: "chart" });
  parent.append(element("figure", {}, element("figcaption", {}, ...caption), node));
  return node;
}
