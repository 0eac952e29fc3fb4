// Show the view that the address names, so that Back and bookmarks work.

const SECTIONS = new Map([
  ["", ["Overview", overview]],
  ["modules", ["Modules", modulesView]],
  ["regulators", [say("Regulators"), regulatorsView]],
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
  ["motif", [MOTIFS.filter((row) => row.href), motifView]],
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

const main = document.querySelector("main"), nav = document.querySelector("nav");

function show() {
  const [kind = "", ...rest] = parsedAddress().path.split("/").slice(1);
  main.replaceChildren(html("div", {}, viewOf(kind, decoded(rest.join("/")))));
  for (const tab of nav.children) tab.setAttribute("aria-current", [`#/${kind}`, `#/${kind}s`].includes(tab.hash) && "page");
  document.title = `${main.querySelector("h1").textContent} · jmodnet`;
  showTip();
}

// A new view starts at its title. One that the reader comes back to starts at the link that they left by.
function resume() {
  const { top = 0, left = -1 } = history.state ?? {};
  (main.querySelectorAll("a")[left] ?? main.querySelector("h1")).focus({ preventScroll: true });
  scrollTo(0, top);
}

function markPlace(event) {
  history.replaceState({ top: scrollY, left: [...main.querySelectorAll("a")].indexOf(event.target.closest?.("a")) }, "");
}

history.scrollRestoration = "manual";
addEventListener("click", (event) => event.target.closest("a[href^='#']") && markPlace(event));
addEventListener("beforeunload", markPlace);
addEventListener("hashchange", () => { show(); resume(); });
nav.append(...[...SECTIONS].map(([key, [title]]) => html("a", { href: `#/${key}` }, title)));
startSearch();
show();
if (history.state) resume();
