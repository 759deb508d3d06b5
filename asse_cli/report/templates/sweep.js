// The curves of a sweep: error, time, statistics and risks against each varied key.

const SWEEP = DATA.sweep;
const TOPICS = { error: "Error", time: "Time", statistic: "Statistic", risk: "Risk" };
const SWEEP_METHODS = [...new Set(SWEEP.curves.flatMap(({ methods }) => methods))].filter((method) => method !== "mc");
const KEY_UNITS = [
  [/_mw$/, "MW"],
  [/shedding_price$/, "$/MWh"],
  [/(cut_in|cut_out|rated_speed)$/, "m/s"],
  [/(train|validation|samples)$/, "samples"],
];
const valuesOf = (key) => [...new Set(SWEEP.runs.map((run) => run[key]))];

/** The curve against one key, over the runs in which every other key has its value in `held`. */
function curveFigure(curve, key, held) {
  const values = valuesOf(key);
  const isNumeric = values.every(Number.isFinite);
  if (isNumeric) values.sort((a, b) => a - b);
  const isAt = (run, value) => run.every((each, other) => each === (other === key ? value : held[other]));
  const traces = curve.methods.map((method, row) => {
    const figures = curve.values.row(row);
    const overSeeds = values.map((value) => figures.filter((_, run) => isAt(SWEEP.runs[run], value)));
    const [y, style] = [overSeeds.map(median), methodStyle(SWEEP_METHODS, method)];
    const array = overSeeds.map((each, at) => greatest(each) - y[at]);
    const arrayminus = overSeeds.map((each, at) => y[at] - least(each));
    const error_y = {
      visible: SWEEP.seeds > 1,
      symmetric: false,
      array,
      arrayminus,
      color: style.line.color,
      thickness: 1,
    };
    return {
      ...style,
      x: isNumeric ? values : indices(values.length),
      y,
      error_y,
      mode: isNumeric ? "lines+markers" : "markers",
    };
  });
  const name = SWEEP.keys[key];
  const title = `${name} (${KEY_UNITS.find(([pattern]) => pattern.test(name))?.[1] ?? "as in the config"})`;
  const ticks = values.length <= 8 ? { tickvals: values } : {};
  const xaxis = isNumeric ? axis(title, ticks) : namedAxis(title, values.map(String));
  const heights = traces.flatMap(({ y }) => y);
  const rangemode = curve.topic === "statistic" ? "normal" : "tozero";
  const yaxis =
    curve.topic === "error" && least(heights) > 0 ? errorAxis(curve.axis, heights) : axis(curve.axis, { rangemode });
  return { traces, layout: { xaxis, yaxis, showlegend: true } };
}

function showKey(name, key) {
  const [grid, nodes] = [element("div", { className: "columns" }), []];
  const menus = SWEEP.keys.map((other, at) => select(other, valuesOf(at).map(String), () => redraw(...nodes)));
  const holding = SWEEP.keys.flatMap((other, at) =>
    at === key ? [] : [element("label", {}, `With ${other} at `, menus[at])],
  );
  const held = () => menus.map((menu, at) => valuesOf(at)[menu.selectedIndex]);
  byId("sweep-curves").append(element("h3", {}, `Against ${name}`), ...holding, grid);
  for (const [topic, title] of Object.entries(TOPICS)) {
    const curves = SWEEP.curves.filter((curve) => curve.topic === topic);
    if (!curves.length) continue;
    const varies = ({ values }) => least(Array.from(values.values)) < greatest(Array.from(values.values));
    const menu = select(
      title,
      curves.map(({ label }) => label),
      () => redraw(node),
      Math.max(0, curves.findIndex(varies)),
    );
    const node = addFigure(grid, element("b", {}, title), " ", menu);
    chart(node, () => curveFigure(curves[menu.selectedIndex], key, held()));
    nodes.push(node);
  }
}

SWEEP.keys.forEach(showKey);
