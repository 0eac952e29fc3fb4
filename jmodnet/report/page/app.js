// Show the view that the address names, so that Back and bookmarks work.

const SECTIONS = new Map([
  ["", ["Overview", overview]],
  ["modules", ["Modules", modulesView]],
  ["regulators", ["Regulators", regulatorsView]],
  ["links", ["Links", linksView]],
  ...(TERMS.length ? [["terms", ["Terms", termsView]]] : []),
  ["graph", ["Graph", graphView]],
  ["diagnostics", ["Diagnostics", diagnosticsView]],
  ["methods", ["Methods", methodsView]],
]);
const ITEMS = new Map([
  ["module", [MODULES, moduleView]],
  ["regulator", [REGULATORS, regulatorView]],
  ["node", [NODES, nodeView]],
  ["term", [TERMS, termView]],
]);

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function viewOf(kind, key) {
  if (SECTIONS.has(kind)) return SECTIONS.get(kind)[1]();
  if (kind === "search") return searchView(key);
  if (kind === "list") return listView(key);
  const [items, view] = ITEMS.get(kind) ?? [[]], wanted = address(kind, key);
  const item = items.find((each) => each.href === wanted);
  return item ? view(item) : searchView(key || kind);
}

function show() {
  const [kind = "", ...rest] = location.hash.split("/").slice(1), main = document.querySelector("main");
  main.replaceChildren(html("div", {}, viewOf(kind, decoded(rest.join("/")))));
  document.querySelector("nav").replaceChildren(...[...SECTIONS].map(([key, [title]]) =>
    html("a", { href: `#/${key}`, "aria-current": (key === kind || (kind && key === `${kind}s`)) ? "page" : null }, title)));
  document.title = `${main.querySelector("h1").textContent} · jmodnet`;
  showTip();
  scrollTo(0, 0);
}

addEventListener("hashchange", show);
startSearch();
show();
