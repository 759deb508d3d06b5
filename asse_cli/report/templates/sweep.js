// The curves of a sweep: risks, statistics, error and time against each varied key.

const { sweep: SWEEP, main_curves: MAIN_CURVES } = DATA;
const TOPICS = { risk: "Risk", statistic: "Statistic", error: "Error", time: "Time" };
const SWEEP_METHODS = [...new Set(SWEEP.curves.flatMap(({ methods }) => methods))].filter((method) => method !== "mc");
const KEY_UNITS = [
  [/(_mw|pmin|pmax)$/, "MW"],
  [/rate[A-C]$/, "MVA"],
  [/shedding_price$/, "$/MWh"],
  [/(cut_in|cut_out|rated_speed)$/, "m/s"],
  [/(train|validation|samples)$/, "samples"],
];
const valuesOf = (key) => [...new Set(SWEEP.points.map((point) => point[key]))];

/** Long values, such as edits of the grid, are cut to the part in which they differ, so that each tick is its own. */
function distinctParts(texts) {
  const fits = (text) => shortened(text) === text;
  if (texts.length < 2 || texts.every(fits)) return texts;
  let parts = texts.map((text) => text.replace(/[[\]{}"]/g, "").split(/(?<=, |\/)/));
  const share = (end) => parts.every((own) => own.length > 1 && own.at(end) === parts[0].at(end));
  while (share(0)) parts = parts.map((own) => own.slice(1));
  while (share(-1)) parts = parts.map((own) => own.slice(0, -1));
  return parts.map((own) => own.join("").replace(/, $/, ""));
}

function keyAxis(key, values) {
  const name = SWEEP.keys[key];
  if (!SWEEP.is_quantity[key]) return namedAxis(name, distinctParts(values.map(String)), { fixedrange: true });
  const title = `${name} (${KEY_UNITS.find(([pattern]) => pattern.test(name))?.[1] ?? "as in the config"})`;
  const nearest = least(values.slice(1).map((value, at) => value - values[at]));
  return axis(title, nearest >= (values.at(-1) - values[0]) / 10 ? { tickvals: values } : {});
}

/** The curve against one key, where every other key has its value in `held`. Only quantities are joined by a line. */
function curveFigure(curve, key, held) {
  const [values, isQuantity] = [valuesOf(key), SWEEP.is_quantity[key]];
  if (isQuantity) values.sort((a, b) => a - b);
  const isAt = (point, value) => point.every((each, other) => each === (other === key ? value : held[other]));
  const points = values.map((value) => SWEEP.points.findIndex((point) => isAt(point, value)));
  const traces = curve.methods.map((method, row) => {
    const estimates = points.map((point) => (point < 0 ? [NaN, NaN, NaN] : curve.values.row(row, point)));
    const style = methodStyle(SWEEP_METHODS, method);
    const aside = 0.12 * (row - (curve.methods.length - 1) / 2);
    const digits = (value) => Number(value.toPrecision(5));
    return {
      ...style,
      x: isQuantity ? values : values.map((_, at) => at + aside),
      y: estimates.map(([value]) => value),
      error_y: {
        visible: estimates.some(([, low, high]) => low < high),
        symmetric: false,
        array: estimates.map(([value, , high]) => high - value),
        arrayminus: estimates.map(([value, low]) => value - low),
        color: style.line.color,
        thickness: 1,
      },
      mode: isQuantity ? "lines+markers" : "markers",
      hovertext: estimates.map(([value, low, high], at) =>
        literal(`${values[at]}: ${digits(value)}${low < high ? ` (${digits(low)} to ${digits(high)})` : ""}`),
      ),
      hoverinfo: "text+name",
    };
  });
  const [title, heights] = [`${curve.quantity} (${curve.unit})`, traces.flatMap(({ y }) => y)];
  const rangemode = curve.topic === "statistic" ? "normal" : "tozero";
  const yaxis = curve.topic === "error" && least(heights) > 0 ? errorAxis(title, heights) : axis(title, { rangemode });
  return { traces, layout: { xaxis: keyAxis(key, values), yaxis, showlegend: true } };
}

/** A chart a topic. Each opens on the first of its curves that the table has; a sweep of the method leads with error. */
function showKey(name, key) {
  const [grid, nodes] = [element("div", { className: "columns" }), []];
  const menus = SWEEP.keys.map((other, at) => select(other, valuesOf(at).map(String), () => redraw(...nodes)));
  const holding = SWEEP.keys.flatMap((other, at) =>
    at === key ? [] : [element("label", {}, `With ${other} at `, menus[at])],
  );
  const held = () => menus.map((menu, at) => valuesOf(at)[menu.selectedIndex]);
  byId("sweep-curves").append(element("h3", {}, `Against ${name}`), ...holding, grid);
  const main = MAIN_CURVES.map((at) => SWEEP.curves[at]);
  const first = main[0]?.topic === "error" ? ["error"] : [];
  for (const topic of new Set([...first, ...Object.keys(TOPICS)])) {
    const curves = [...new Set([...main, ...SWEEP.curves])].filter((curve) => curve.topic === topic);
    if (!curves.length) continue;
    const labels = curves.map(({ label }) => label);
    const menu = select(TOPICS[topic], labels, () => redraw(node));
    const node = addFigure(grid, element("b", {}, TOPICS[topic]), " ", menu);
    chart(node, () => curveFigure(curves[menu.selectedIndex], key, held()));
    nodes.push(node);
  }
}

SWEEP.keys.forEach(showKey);
