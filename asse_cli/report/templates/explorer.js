// The list of matches, and the tables and charts of the one that is picked.

const [MATCHES_SHOWN, MATCHES_ADDED] = [8, 48];
const NO_MATCH = "Nothing in this grid matches. Try a name, a word such as voltage, or a number such as bus 4.";
const EXPLORER_FIGURES = {
  density: (output) => densityFigure(output),
  cumulative: cumulativeFigure,
  duration: durationFigure,
  comparison: comparisonFigure,
  drivers: driversFigure,
  partition: partitionFigure,
  calendar: calendarFigure,
};
let picked = HEADLINE;

/** Why the run has no such output, and how to get it. Text between backticks is a part of the config. */
function missingNote(missing) {
  const isFirstKind = ({ quantity }) => quantity.order === missing[0].quantity.order;
  const several = missing.find((entry, at) => entry.quantity === missing[at + 1]?.quantity && isFirstKind(entry));
  const { quantity } = several ?? missing[0];
  const [name, description] = several ? [quantity.family, quantity.title] : [missing[0].name, missing[0].description];
  const text = quantity.why_not
    ? `is not in this study: ${quantity.why_not}.`
    : `is not among this run's outputs. Add \`${name}\` to \`outputs\` in the config, and run again.`;
  const parts = text.split("`").map((part, at) => (at % 2 ? element("code", {}, part) : part));
  return [element("b", {}, description), " ", ...parts];
}

function matchButton({ output, description }) {
  const button = element("button", { onclick: () => pick(output) }, element("b", {}, output.name), " ", description);
  return Object.assign(button, { output, title: description });
}

function showMatches(most = MATCHES_SHOWN) {
  const { found, missing } = search(byId("search").value);
  const buttons = found.slice(0, most).map(matchButton);
  const showMore = () => showMatches(most + MATCHES_ADDED)[most].focus();
  const more = element("button", { className: "more", onclick: showMore }, `${fixed(found.length - most)} more`);
  byId("matches").replaceChildren(...buttons, ...(found.length > most ? [more] : []));
  byId("search-note").replaceChildren(...(missing.length ? missingNote(missing) : found.length ? [] : [NO_MATCH]));
  markPicked();
  return buttons;
}

/** The buttons stay as they are, so that the one that was pressed keeps the focus. */
function markPicked() {
  for (const button of byId("matches").children) if (button.output) button.ariaPressed = button.output === picked;
}

function statisticLabel(name) {
  return { mean: "Mean", std: "Standard deviation" }[name] ?? `${level(Number(name.slice(1)))} quantile`;
}

/** A column a method, with each interval under its estimate, so that many methods fit the paper. */
function statisticsTable(output) {
  const methods = indices(METHODS.length).filter((method) => Number.isFinite(output.statistic("mean", method)[0]));
  const cell = (name, method) => {
    const [value, low, high] = output.statistic(name, method).map((each) => output.format(each));
    const isKnown = !DATA.is_exact && ![low, high].includes(UNKNOWN);
    return element("span", {}, value, " ", isKnown ? element("small", { className: "interval" }, `${low} to ${high}`) : "");
  };
  const rows = OUTPUTS.statistic_names.map((name) => [
    `${statisticLabel(name)} (${output.unit})`,
    ...methods.map((method) => cell(name, method)),
  ]);
  const heading = DATA.is_exact ? "Statistic" : "Statistic, and its 95% interval";
  return table([heading, ...methods.map((method) => methodName(METHODS[method]))], rows);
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
    return (["e_val", "ksd"].includes(name) ? scientific : significant)(sum(values) / values.length);
  };
  const rows = METHODS.map((method, at) => [methodName(method), ...DATA.metric_names.map((name) => cell(name, at))]);
  return table([heading, "e_val", "KSD", ...inUnit], rows);
}

function pick(output) {
  picked = output;
  const partition = partitionOf(output);
  byId("picked").textContent = `${output.name}: ${output.description}`;
  byId("picked-statistics").replaceChildren(statisticsTable(output), ...timeAtLimits(output), ...caveats(output));
  byId("picked-metrics")?.replaceChildren(metricsTable("Validation error", [output]));
  if (byId("partition")) byId("partition").parentElement.hidden = !partition;
  if (partition)
    byId("partition-note").textContent =
      `Training samples in the ${partition.leaves} leaves of ${partition.method}. Other inputs make leaves overlap.`;
  redraw(...Object.keys(EXPLORER_FIGURES).map(byId));
  markPicked();
  remember(output);
}

for (const [id, build] of Object.entries(EXPLORER_FIGURES)) chart(byId(id), (width) => build(picked, width));
byId("comparison-note")?.append(`At ${fixed(COMPARISON.values.shape[2])} of the validation samples.`);
byId("calendar-note")?.append("The mean in each hour. An hour with no solution or no data is blank.");
byId("search").addEventListener("input", () => showMatches());
byId("search").addEventListener("keydown", (event) => {
  const first = byId("matches").firstElementChild;
  if (event.key === "Enter") first?.click();
  if (event.key === "ArrowDown" && first) {
    event.preventDefault();
    first.focus();
  }
});
showMatches();
