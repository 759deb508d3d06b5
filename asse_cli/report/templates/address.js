// The page's address and history keep the picked output: `#output=NAME` opens it, and a reload comes back to it.

const ADDRESS_PREFIX = "#output=";
const outputNamed = (name) => ALL_OUTPUTS.find((output) => output.name === name);
let isExplorerInView = false;

/** The name in the address, whether or not it was percent-encoded. Null if the address has none. */
function addressedName({ hash } = location) {
  if (!hash.startsWith(ADDRESS_PREFIX)) return null;
  const text = hash.slice(ADDRESS_PREFIX.length);
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The address has the output only while the explorer is in view, so that going there again is always a change. */
function remember(output) {
  const isShown = isExplorerInView && (output !== HEADLINE || addressedName() !== null);
  const elsewhere = addressedName() === null ? location.hash : "";
  history.replaceState({ output: output.name }, "", location.href.split("#")[0] + (isShown ? output.address : elsewhere));
}

function followAddress(address) {
  const name = addressedName(address);
  if (name === null) return remember(picked);
  const output = outputNamed(name);
  byId("search").value = output ? "" : name;
  isExplorerInView = true;
  showMatches();
  pick(output ?? picked);
  byId(output ? "picked" : "search").focus({ preventScroll: true });
  byId("explorer").scrollIntoView();
}

picked = outputNamed(history.state?.output) ?? HEADLINE;
addEventListener("hashchange", ({ newURL }) => followAddress(new URL(newURL)));
// Once every script has run, the sections above the explorer have their height.
addEventListener("DOMContentLoaded", () => {
  if (addressedName() === null) pick(picked);
  else followAddress(location);
  new IntersectionObserver((entries) => {
    isExplorerInView = entries.at(-1).isIntersecting;
    if (!isExplorerInView) remember(picked);
  }).observe(byId("explorer"));
});
