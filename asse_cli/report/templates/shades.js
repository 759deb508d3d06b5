// Values as shades: their colours, their legend, and a map of risks in rows and columns.

const UNKNOWN_SHADE = 7;
const ROOT_STYLE = getComputedStyle(document.documentElement);
const shadeColour = ({ palette }, shade) => ROOT_STYLE.getPropertyValue(`--${palette}-${shade}`).trim();

/** `kind` is the form of the swatches: bus, branch or cell. */
function shadeLegend(title, scale, kind, colourOf = (shade) => shadeColour(scale, shade)) {
  const entries = scale.shades.map((shade, at) =>
    element("span", {}, element("i", { style: `background: ${colourOf(shade)}` }), scale.legend[at]),
  );
  return element("div", { className: `legend ${kind}` }, element("b", {}, title), ...entries);
}

/** A trace in which an unknown cell is blank. `placeOf(row, column)` names a cell. */
function riskMapTrace({ values, shades, scale }, placeOf) {
  const [rows, count] = [indices(values.shape[0]), scale.shades.length];
  const band = (shade) => [shade, shade + 1].map((edge) => [edge / count, shadeColour(scale, shade)]);
  return {
    type: "heatmap",
    z: rows.map((row) => shades.row(row).map((shade) => (shade === UNKNOWN_SHADE ? null : shade))),
    text: rows.map((row) => values.row(row).map((value, at) => literal(`${placeOf(row, at)}: ${percent(value)}`))),
    zmin: -0.5,
    zmax: count - 0.5,
    colorscale: scale.shades.flatMap(band),
    showscale: false,
    hoverinfo: "text",
    hoverongaps: false,
    xgap: values.shape[1] > 100 ? 0 : 1,
    ygap: 1,
  };
}

/** With the first name at the top. */
const rowAxis = (names, most) =>
  namedAxis("", names, {
    ticktext: names.map((name) => literal(shortened(name, most))),
    range: [names.length - 0.5, -0.5],
    ticks: "",
    showline: false,
  });
