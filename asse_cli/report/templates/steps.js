// The leading risks at each step of a forecast.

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
  const stride = Math.ceil(times.length / Math.max(2, Math.floor(width / 130)));
  const tickvals = x.filter((at) => at % stride === 0);
  const xaxis = axis("Start of the step", { tickvals, ticktext: tickvals.map((at) => times[at].replace(" ", "<br>")) });
  const yaxis = axis("Probability (%)", { rangemode: "nonnegative", tickformat: ".3~p" });
  return { traces, layout: { xaxis, yaxis, showlegend: true } };
});
