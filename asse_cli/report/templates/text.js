// Numbers as text, and text as elements. Nothing here parses markup, so names from the user's files stay text.

const UNKNOWN = "–";
const byId = (id) => document.getElementById(id);
const methodName = (method) => (method === "mc" ? (DATA.solves ?? "Monte Carlo") : method);
const level = (share) => `${Number((100 * share).toPrecision(6))}%`;
const scientific = (value) => (Number.isFinite(value) ? value.toExponential(1).replaceAll("-", "−") : UNKNOWN);

function fixed(value, decimals = 0) {
  if (!Number.isFinite(value)) return UNKNOWN;
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  const digits = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "");
  return value < 0 && /[1-9]/.test(digits) ? `−${digits}` : digits;
}

/** With four digits, or with six decimals if that is fewer. */
const significant = (value) => fixed(value, Math.min(6, Math.max(0, 3 - Math.floor(Math.log10(Math.abs(value) || 1)))));

/** With significant digits, so that only an impossible event reads 0%, and only a certain one 100%. */
function percent(share) {
  if (!Number.isFinite(share)) return UNKNOWN;
  if (share > 0 && share < 1e-5) return share.toExponential(2);
  const digits = share < 0.5 ? 3 : 2;
  const margin = Number((100 * Math.min(share, 1 - share)).toPrecision(digits));
  return `${fixed(100 * share, margin > 1e-9 ? Math.max(1, digits - 1 - Math.floor(Math.log10(margin))) : 0)}%`;
}

/** Plotly reads tags and %{placeholders} in its labels. Every name passes through this on its way there. */
const literal = (text) => String(text).replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);
const shortened = (text, most = 22) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function table(headers, rows) {
  const head = element("tr", {}, ...headers.map((header) => element("th", {}, header)));
  const body = rows.map((row) => element("tr", {}, ...row.map((cell, at) => element(at ? "td" : "th", {}, cell))));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...body));
}

function select(purpose, labels, onchange, selectedIndex = 0) {
  const options = labels.map((label) => element("option", {}, label));
  return Object.assign(element("select", { ariaLabel: purpose, onchange }, ...options), { selectedIndex });
}

/** A menu that pages through the items. It is hidden if one page holds them all. */
function pager(items, size, onchange) {
  const pages = indices(Math.ceil(items.length / size)).map((page) => items.slice(page * size, (page + 1) * size));
  const label = (page, at) => `${fixed(at * size + 1)} to ${fixed(at * size + page.length)} of ${fixed(items.length)}`;
  const menu = Object.assign(select("Page", pages.map(label), onchange), { hidden: pages.length < 2 });
  return { menu, shown: () => pages[menu.selectedIndex] ?? [] };
}
