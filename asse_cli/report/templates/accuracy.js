// The surrogates' errors over all outputs, and the time that they took.

const ERRORS_A_PAGE = 60;
const PHASES = {
  basis: "Basis",
  bcs: "Sparse regression",
  cross_validation: "Cross-validation",
  refinement: "Refinement",
  rest: "Other fitting",
  evaluation: "Evaluation",
};

function errorsTable(outputs) {
  const rows = SURROGATES.map((method) => [
    METHODS[method],
    ...["e_val", "ksd"].flatMap((name) => {
      const errors = outputs.map((output) => output.metric(name, method));
      const worst = errors.indexOf(greatest(errors));
      return [scientific(median(errors)), scientific(errors[worst]), outputs[worst]?.link() ?? UNKNOWN];
    }),
  ]);
  return table(["Method", "Median e_val", "Worst e_val", "in", "Median KSD", "Worst KSD", "in"], rows);
}

/** A marker for each output and surrogate, at the height that `valueOf` gives. */
function byOutputFigure(outputs, width, yaxis, valueOf) {
  if (!outputs.length) return "No output varies.";
  const traces = SURROGATES.map((method) => ({
    ...styleOf(method),
    mode: "markers",
    x: indices(outputs.length),
    y: outputs.map((output) => valueOf(output, method)),
    zorder: -method,
    hovertext: outputs.map(({ name }) => literal(name)),
    hovertemplate: "%{hovertext}: %{y:.3g}",
  }));
  const layout = { xaxis: outputsAxis(outputs, width), yaxis, showlegend: true };
  return { traces, layout, onclick: ({ x }) => outputs[x].link().click() };
}

function showErrors() {
  const still = new Set(OUTPUTS.hardly_moving.row());
  const varying = ALL_OUTPUTS.filter((output) => output.metric("e_val") >= 0 && !still.has(output.index));
  varying.sort((a, b) => b.metric("e_val") - a.metric("e_val"));
  const pages = pager(varying, ERRORS_A_PAGE, () => redraw(byId("errors")));
  byId("metrics-table").append(errorsTable(varying));
  const generators = varying.filter(({ group }) => group === "pg");
  if (generators.length) byId("metrics-table").append(metricsTable("Mean over generators", generators));
  byId("errors-note").append(" ", pages.menu);
  chart(byId("errors"), (width) => {
    const errorOf = (output, method) => output.metric("e_val", method);
    const errors = pages.shown().flatMap((output) => SURROGATES.map((method) => errorOf(output, method)));
    return byOutputFigure(pages.shown(), width, errorAxis("e_val (share of variance)", errors), errorOf);
  });
}

function boundErrorFigure(side, width) {
  const generators = DISTRIBUTIONS.generators.row();
  const bound = (output, method) => DISTRIBUTIONS.generator_bounds.row(method, generators.indexOf(output.index))[side];
  const yaxis = axis("Error (MW)", { zeroline: true, zerolinecolor: GREY });
  const outputs = generators.map((index) => ALL_OUTPUTS[index]);
  return byOutputFigure(outputs, width, yaxis, (output, method) => bound(output, method) - bound(output, SOLVES));
}

function phasesFigure() {
  const methods = Object.keys(DATA.phase_seconds);
  const seconds = Object.values(DATA.phase_seconds).map(({ fit, evaluation, ...parts }) => {
    return { ...parts, rest: Math.max(0, fit - sum(Object.values(parts))), evaluation };
  });
  const traces = Object.entries(PHASES).map(([phase, name], at) => ({
    name,
    type: "bar",
    orientation: "h",
    x: seconds.map((each) => each[phase] ?? 0),
    y: indices(methods.length),
    marker: { color: COLOURS[at], line: { color: "#fff", width: 1 } },
    hovertemplate: "%{x:.3g} s",
  }));
  const yaxis = namedAxis("", methods, { range: [methods.length - 0.4, -0.6] });
  return { traces, layout: { barmode: "stack", xaxis: axis("Time (s)"), yaxis } };
}

if (byId("errors")) showErrors();
for (const side of [0, 1]) chart(byId(`bound-error-${side}`), (width) => boundErrorFigure(side, width));
chart(byId("phases"), phasesFigure);
