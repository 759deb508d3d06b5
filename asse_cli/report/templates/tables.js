// Keep every column of every table in view, on a phone and on paper, whoever made the table and whenever.
// One that is too wide is first set `tight`, and then `stacked`: each row becomes a block, with a heading on each cell.
// A table of the class `matrix` is read by position, so it is never stacked.

const SHORT_HEADING = 16; // characters: a phone has room for three such cells side by side

/** The heading of each column, from all the rows of the table's head. */
function columnHeadings({ tHead }) {
  const rows = [...(tHead?.rows ?? [])].map(({ cells }) =>
    [...cells].flatMap(({ colSpan, textContent }) => Array(colSpan).fill(textContent.trim())),
  );
  return indices(rows.at(-1)?.length ?? 0).map((at) => rows.map((row) => row[at]).filter(Boolean).join(", "));
}

function stack(table) {
  const headings = columnHeadings(table);
  for (const row of table.rows) {
    let column = 0;
    for (const cell of row.cells) {
      cell.dataset.heading = headings[column] ?? "";
      column += cell.colSpan;
    }
  }
  table.style.setProperty("--cell", headings.slice(1).some(({ length }) => length > SHORT_HEADING) ? "9.5em" : "7em");
  table.classList.add("stacked");
}

function fitTable(table) {
  const isTooWide = () => table.offsetWidth > table.parentElement.clientWidth + 1;
  table.classList.remove("tight", "stacked");
  if (isTooWide()) table.classList.add("tight");
  if (isTooWide() && !table.matches(".matrix")) stack(table);
}

const fitTables = (parent = document) => parent.querySelectorAll("table").forEach(fitTable);
const tableRooms = new ResizeObserver((entries) =>
  requestAnimationFrame(() => entries.forEach(({ target }) => fitTables(target))),
);

function watchTable(table) {
  fitTable(table);
  tableRooms.observe(table.parentElement);
}

document.querySelectorAll("table").forEach(watchTable);
new MutationObserver((changes) => {
  const added = changes.flatMap(({ addedNodes }) => [...addedNodes]).filter((node) => node instanceof HTMLElement);
  const tables = added.flatMap((node) => [node.closest("table"), ...node.querySelectorAll("table")]);
  new Set(tables.filter((table) => table?.isConnected)).forEach(watchTable);
}).observe(document.querySelector("main"), { childList: true, subtree: true });
