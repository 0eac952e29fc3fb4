// The search box: names, aliases, descriptions and terms, or a pasted list of names.

let searchIndex = null;

function entries() {
  const entry = (item, kind, keys, about) => ({
    item, kind, about, keys: keys.filter(Boolean).map((key) => key.toLowerCase()),
    text: `${keys.join(" ")} ${about}`.toLowerCase(),
  });
  const ofNode = (node) => entry(node, node.regulator ? "regulator" : "node", [node.id, node.name, ...node.aliases.split("|")],
    [node.name !== node.id && node.id, node.module && `in ${node.module.name}`, node.description].filter(Boolean).join(" · "));
  return (searchIndex ??= [
    ...RANKED.map((regulator) => ofNode(regulator.node)),
    ...MODULES.map((module) => entry(module, "module", [module.name], module.top_term)),
    ...NODES.filter((node) => !node.regulator).map(ofNode),
    ...TERMS.map((term) => entry(term, "term", [term.term, term.name], [term.ontology, counted(term.size, "node")].filter(Boolean).join(" · "))),
  ]);
}

// Exact names come first, then names that begin so, then anything that holds every word.
function matching(query) {
  const text = query.trim().toLowerCase(), words = text.split(/\s+/), ranks = [[], [], []];
  for (const entry of entries()) {
    if (!words.every((word) => entry.text.includes(word))) continue;
    ranks[entry.keys.includes(text) ? 0 : entry.keys.some((key) => key.startsWith(text)) ? 1 : 2].push(entry);
  }
  return ranks.flat();
}

function lookUp(text) {
  const byName = new Map();
  for (const node of NODES) for (const alias of node.aliases.split("|")) byName.set(alias.toLowerCase(), node);
  for (const key of ["name", "id"]) for (const node of NODES) byName.set(node[key].toLowerCase(), node);
  for (const node of NODES) byName.set(node.id, node);
  const find = (name) => byName.get(name) ?? byName.get(name.toLowerCase());
  const parts = text.split(/[,;\t]/).map((part) => part.trim());
  const names = parts.flatMap((part) => (find(part) ? [part] : part.split(/\s+/))).filter(Boolean);
  return { nodes: [...new Set(names.map(find).filter(Boolean))], missing: names.filter((name) => !find(name)) };
}

const searchView = (query) => [
  heading("Search", query),
  card("", table("matches", matching(query), [
    textColumn("Kind", (entry) => entry.kind), textColumn("Name", (entry) => entry.item.name, (entry) => link(entry.item)),
    textColumn("About", (entry) => entry.about)], { size: 25, empty: "Nothing matches." })),
];

function startSearch() {
  const box = document.getElementById("search"), list = document.getElementById("hits"), most = 10;
  let options = [], chosen = 0;
  const option = (href, kind, name, about = "") =>
    html("a", { href, role: "option", tabindex: -1 }, html("span", { class: "kind" }, kind), html("b", {}, name), soft(about));
  const open = (shown) => { list.hidden = !shown; box.setAttribute("aria-expanded", shown); };
  const mark = () => options.forEach((each, i) => each.setAttribute("aria-selected", i === chosen));

  function update() {
    const query = box.value.trim();
    open(query !== "");
    if (!query) return;
    const found = matching(query), listed = /[\s,;]/.test(query) ? lookUp(query).nodes.length : 0;
    options = found.slice(0, most).map(({ item, kind, about }) => option(item.href, kind, item.name, about));
    if (listed > 1) options.push(option(address("list", query), "list", `Where do these ${listed} nodes fall?`));
    if (found.length > most) options.push(option(address("search", query), "", `All ${count(found.length)} matches`));
    list.replaceChildren(...(options.length ? options : [note("Nothing matches.")]));
    chosen = 0;
    mark();
  }

  box.addEventListener("input", update);
  box.addEventListener("focus", update);
  box.addEventListener("blur", () => open(false));
  box.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (list.hidden || !options.length) return;
    if (event.key === "Enter") options[chosen].click();
    if (!step) return;
    event.preventDefault();
    chosen = (chosen + step + options.length) % options.length;
    mark();
  });
  list.addEventListener("mousedown", (event) => event.preventDefault()); // keep the focus until the click
  list.addEventListener("click", () => { box.value = ""; box.blur(); });
}
