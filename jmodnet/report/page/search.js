// The search box: names, aliases, descriptions and terms, or a pasted list of names.

let searchIndex = null;

function entries() {
  const entry = (item, kind, about) => ({
    item, kind: say(kind), about, keys: namesOf(item).map((key) => key.toLowerCase()),
    text: `${namesOf(item).join(" ")} ${about}`.toLowerCase(),
  });
  const parts = (...texts) => texts.filter(Boolean).join(" · ");
  const ofNode = (node) => entry(node, node.regulator ? "regulator" : "node",
    parts(node.name !== node.id && node.id, node.module && `in ${node.module.name}`, node.description));
  return (searchIndex ??= [
    ...RANKED.map((regulator) => ofNode(regulator.node)),
    ...NODES.filter((node) => !node.regulator).map(ofNode),
    ...MODULES.map((module) => entry(module, "module", parts(module.module_name, module.name_basis !== "term" && module.top_term))),
    ...TERMS.map((term) => entry(term, "term", parts(term.ontology, counted(term.size, "node")))),
  ]);
}

// Exact names come first, then names that begin so, then anything that holds every word.
function matching(query) {
  const typed = query.trim().toLowerCase(), text = bare(typed) || typed, words = text.split(/\s+/), ranks = [[], [], []];
  for (const entry of entries()) {
    if (!words.every((word) => entry.text.includes(word))) continue;
    ranks[entry.keys.includes(typed) || entry.keys.includes(text) ? 0 : entry.keys.some((key) => key.startsWith(text)) ? 1 : 2].push(entry);
  }
  return ranks.flat();
}

const searchHint = () => [
  !NODES.some((node) => node.aliases) && `This report knows no ${HAS_NAMES ? "aliases" : "names but those of your data"}: add them with jmodnet report --names.`,
  !TERMS.length && "It has no terms: add them with jmodnet report --annotations.",
].filter(Boolean).join(" ") || "Try an id, another name, or fewer words.";

function searchView(query) {
  const found = matching(query), near = found.length ? [] : nearly(query, entries());
  return [
    heading("Search", query, "", !found.length && `Nothing matches. ${searchHint()}`),
    found.length + near.length > 0 && card(found.length ? "" : "The nearest", table("matches", [...found, ...near], [
      textColumn("Name", "name", (entry) => entry.item.name, { show: (entry) => link(entry.item), items: (entry) => entry.item }),
      textColumn("Id", "id", ({ item }) => item.id ?? item.term ?? item.name, { hidden: true }),
      textColumn("Kind", "kind", (entry) => entry.kind), textColumn("About", "about", (entry) => entry.about)], { size: 25 })),
  ];
}

function startSearch() {
  const box = document.getElementById("search"), list = document.getElementById("hits"), most = 10;
  let options = [], chosen = 0;
  const option = (href, kind, name, about = "") =>
    html("a", { href, role: "option", tabindex: -1 }, html("span", { class: "kind" }, kind), html("b", {}, name), soft(about));
  const optionsOf = (found) => found.slice(0, most).map(({ item, kind, about }) => option(item.href, kind, item.name, about));
  const open = (shown) => { list.hidden = !shown; box.setAttribute("aria-expanded", shown); };
  const mark = () => options.forEach((each, i) => each.setAttribute("aria-selected", i === chosen));

  // Enter takes the first option, which is never a guess.
  function update() {
    const query = box.value.trim();
    open(query !== "");
    if (!query) return;
    const found = matching(query), { names: given, nodes, missing, ambiguous } = lookUp(query), names = nodes.length + missing.length + ambiguous.length;
    const all = option(address("search", query), "", found.length ? `All ${counted(found.length, "result")}` : "Nothing matches.", found.length ? "" : searchHint());
    const listed = names > 1 && names > missing.length ? [option(address("list", given.join(",")), "list", `Look up these ${names} names`)] : [];
    if (names === 1 && ambiguous.length) options = [all, ...optionsOf(found)];
    else if (found.length) options = [...optionsOf(found), ...listed, ...(found.length > most ? [all] : [])];
    else options = listed.length && !missing.length ? listed : [...listed, all, ...optionsOf(nearly(query, entries()))];
    list.replaceChildren(...options);
    chosen = 0;
    mark();
  }

  box.addEventListener("input", update);
  box.addEventListener("focus", update);
  box.addEventListener("blur", () => open(false));
  box.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (list.hidden) return;
    if (event.key === "Enter") options[chosen].click();
    if (!step) return;
    event.preventDefault();
    chosen = (chosen + step + options.length) % options.length;
    mark();
  });
  list.addEventListener("mousedown", (event) => event.preventDefault()); // keep the focus until the click
  list.addEventListener("click", () => { box.value = ""; box.blur(); });
}
