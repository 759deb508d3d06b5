// The search for an output, and the tables and charts of the one that is picked.

const MATCHES_SHOWN = 16;
const EXPLORER_FIGURES = {
  density: densityFigure,
  cumulative: cumulativeFigure,
  duration: durationFigure,
  comparison: comparisonFigure,
  drivers: driversFigure,
  partition: partitionFigure,
  calendar: calendarFigure,
};
let picked = HEADLINE;

/** Outputs with every word in their name or description: an exact name first, then those of the whole grid. */
function search(query) {
  const wanted = query.trim().toLowerCase();
  const words = wanted.split(/\s+/);
  const has = (text, word) => (/^\d+$/.test(word) ? text.split(/\D+/).includes(word) : text.includes(word));
  const rank = ({ name, place }) => (name.toLowerCase() === wanted ? 0 : place ? 2 : 1);
  return ALL_OUTPUTS.filter(({ name, description }) =>
    words.every((word) => has(`${name} ${description}`.toLowerCase(), word)),
  ).sort((a, b) => rank(a) - rank(b));
}

function showMatches() {
  const found = search(byId("search").value);
  const buttons = found.slice(0, MATCHES_SHOWN).map((output) => {
    const properties = { title: output.description, ariaPressed: output === picked, onclick: () => pick(output) };
    return element("button", properties, output.name);
  });
  const more = found.length - buttons.length;
  const remark = found.length ? (more ? `and ${fixed(more)} more` : "") : "No output matches.";
  byId("matches").replaceChildren(...buttons, element("span", { className: "note" }, remark));
}

function statisticLabel(name) {
  return { mean: "Mean", std: "Standard deviation" }[name] ?? `${level(Number(name.slice(1)))} quantile`;
}

function statisticsTable(output) {
  const methods = indices(METHODS.length).filter((method) => Number.isFinite(output.statistic("mean", method)[0]));
  const columns = (cellsOf) => methods.flatMap((method) => cellsOf(method).slice(0, DATA.is_exact ? 1 : 2));
  const rows = OUTPUTS.statistic_names.map((name) => [
    `${statisticLabel(name)} (${output.unit})`,
    ...columns((method) => {
      const [value, low, high] = output.statistic(name, method).map((each) => output.format(each));
      return [value, [low, high].includes(UNKNOWN) ? UNKNOWN : `${low} to ${high}`];
    }),
  ]);
  output.limits.forEach((limit, side) => {
    const label = `At the ${side ? "upper" : "lower"} limit, ${output.format(limit)} ${output.unit}`;
    if (Number.isFinite(limit)) rows.push([label, ...columns((each) => [percent(output.atLimits(each)[side]), ""])]);
  });
  return table(["Statistic", ...columns((method) => [methodName(METHODS[method]), "95% interval"])], rows);
}

function caveats(output) {
  const { mean, variance } = OUTPUTS.warnings[output.index];
  const which = mean ? "intervals of the mean and the standard deviation" : "interval of the standard deviation";
  const text = `The ${which} cannot be trusted: ${mean ?? variance}.`;
  return mean || variance ? [element("p", { className: "caveat" }, text)] : [];
}

/** Each metric's mean over some outputs of one unit. */
function metricsTable(heading, outputs) {
  const inUnit = ["Wasserstein", "Pinball 5%", "Pinball 95%"].map((name) => `${name} (${outputs[0].unit})`);
  const cell = (name, method) => {
    const values = known(outputs.map((output) => output.metric(name, method)));
    return (name.startsWith("pinball") ? significant : scientific)(sum(values) / values.length);
  };
  const rows = METHODS.map((method, at) => [methodName(method), ...DATA.metric_names.map((name) => cell(name, at))]);
  return table([heading, "e_val", "KSD", ...inUnit], rows);
}

function pick(output) {
  picked = output;
  const partition = partitionOf(output);
  byId("picked").textContent = `${output.name}: ${output.description}`;
  byId("picked-statistics").replaceChildren(statisticsTable(output), ...caveats(output));
  byId("picked-metrics")?.replaceChildren(metricsTable("Validation error", [output]));
  byId("partition-note")?.replaceChildren(
    partition
      ? `Training samples in the ${partition.leaves} leaves of ${partition.method}. Other inputs make leaves overlap.`
      : "",
  );
  redraw(...Object.keys(EXPLORER_FIGURES).map(byId));
  showMatches();
  remember(output);
}

for (const [id, build] of Object.entries(EXPLORER_FIGURES)) chart(byId(id), () => build(picked));
byId("comparison-note")?.append(`At ${fixed(COMPARISON.values.shape[2])} of the validation samples.`);
byId("calendar-note")?.append("The mean in each hour. An hour with no solution or no data is blank.");
byId("search").addEventListener("input", showMatches);
byId("search").addEventListener(
  "keydown",
  ({ key, target }) => key === "Enter" && pick(search(target.value)[0] ?? picked),
);
