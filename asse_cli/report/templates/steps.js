// The leading risks at each step of a forecast, and the limits behind them.

function stepAxis(width) {
  const { times } = DATA.steps;
  const stride = Math.ceil(times.length / Math.max(2, Math.floor(width / 130)));
  const tickvals = indices(times.length).filter((at) => at % stride === 0);
  return axis("Start of the step", { tickvals, ticktext: tickvals.map((at) => times[at].replace(" ", "<br>")) });
}

chart(byId("step-risks"), (width) => {
  const { times, labels, values } = DATA.steps;
  const x = indices(times.length);
  const traces = labels.map((label, risk) => {
    const [y, low, high] = [0, 1, 2].map((part) => values.row(risk, part));
    const [color, symbol] = [COLOURS[risk], SYMBOLS[risk % SYMBOLS.length]];
    const bars = { array: x.map((at) => high[at] - y[at]), arrayminus: x.map((at) => y[at] - low[at]) };
    return {
      name: literal(shortened(label, 80)),
      x,
      y,
      text: x.map((at) => `${times[at]}: ${percent(y[at])}`),
      hoverinfo: "text",
      mode: "lines+markers",
      line: { color, dash: DASHES[risk % DASHES.length], width: 1.8 },
      marker: { color, symbol, size: 6 },
      error_y: { ...bars, symmetric: false, color, thickness: 1, width: 2 },
    };
  });
  const yaxis = axis("Probability (%)", { rangemode: "nonnegative", tickformat: ".3~p" });
  return { traces, layout: { xaxis: stepAxis(width), yaxis, showlegend: true } };
});

if (DATA.limits_by_step) {
  const { labels, outputs, risks } = DATA.limits_by_step;
  const node = byId("limits-by-step");
  node.style.setProperty("--rows", labels.length);
  node.after(shadeLegend("Probability", risks.scale, "cell"));
  chart(node, (width) => ({
    traces: [riskMapTrace(risks, (limit, step) => `${labels[limit]}, ${DATA.steps.times[step]}`)],
    layout: {
      xaxis: { ...stepAxis(0.65 * width), showgrid: false },
      yaxis: rowAxis(labels, Math.min(48, Math.floor(width / 16))),
    },
    onclick: ({ y }) => outputs[y] && location.assign(outputNamed(outputs[y]).address),
  }));
}
