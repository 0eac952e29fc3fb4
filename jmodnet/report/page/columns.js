// The tables that several views share.

const link = (item, text = item.name) => html("a", { href: item.href }, text);
const optional = (item) => (item ? link(item) : soft("–"));
const yesNo = (value) => (value ? "yes" : soft("no"));
const two = (value) => fixed(value);
const itself = (row) => row;
const interval = (row, name) => [fixed(row[name]),
  known(row[`${name}_lower`]) && soft(` (${fixed(row[`${name}_lower`])} to ${fixed(row[`${name}_upper`])})`)];

function chips(items, show, most) {
  const rest = items.length - most;
  return [items.slice(0, most).map(show), rest > 0 && soft(`+${count(rest)}`)];
}
const parentChip = (edge) =>
  html("a", { href: edge.regulator.href, class: edge.drives ? "chip" : "chip outlined" }, shortened(edge.regulator.name, 24));
const moduleLabel = (module) => (module.top_term ? module.label : soft(html("i", {}, module.label)));

const HELP = Object.fromEntries(Object.entries(TABLES).map(([file, { help }]) => [file, help]));

// A number, or words, that the rows take from the column `key` of one of the result's files. An empty column is left out.
const field = (file, key, title, format = two, more = {}) =>
  has(file, key) && numberColumn(title, key, (row) => row[key], format, { help: HELP[file][key], ...more });
const wordField = (file, key, title, show = (text) => say(text) || soft("–")) =>
  has(file, key) && nameColumn(title, key, (row) => row[key], { show: (row) => show(row[key]), help: HELP[file][key] });
const withInterval = (key, title) => field("parents", key, title, (_, edge) => interval(edge, key));

const nodeColumn = (title, key, node, more) => nameColumn(title, key, (row) => node(row)?.name ?? "", {
  show: (row) => optional(node(row)), items: (row) => node(row) ?? [],
  saved: (row) => ({ [key]: node(row)?.id, ...(HAS_NAMES && { [`${key}_name`]: node(row)?.name }) }), ...more,
});
// A module's id, with its name beside it.
const moduleLink = (module) => (module ? html("a", { href: module.href }, module.name, module.module_name && html("span", { class: "named" }, ` ${shortened(module.module_name, 28)}`)) : soft("–"));
const moduleColumn = (title, module, more) => nameColumn(title, "module", (row) => module(row)?.name ?? "", {
  show: (row) => moduleLink(module(row)), items: (row) => module(row) ?? [],
  saved: (row) => ({ module: module(row)?.name, module_name: module(row)?.module_name }), ...more,
});
const idColumn = (node) => HAS_NAMES && nameColumn("Id", "id", (row) => node(row).id, { show: (row) => soft(node(row).id) });
const aboutColumn = (node) => has("names", "description") && textColumn("Description", "description", (row) => node(row).description);
const labelColumn = (module) => textColumn(TERMS.length ? "Top term, or members" : "Some members", "label",
  (row) => module(row).label, { show: (row) => moduleLabel(module(row)) });
const parentsColumn = (module, most) => textColumn("Parents", "parents", (row) => module(row).consensus.map((edge) => edge.regulator.id).join(", "), {
  show: (row) => (module(row).consensus.length ? chips(module(row).consensus, parentChip, most) : soft("none")),
  items: (row) => module(row).consensus.map((edge) => edge.regulator.node),
  help: "Its parents of probability 0.5 or more, strongest first. One that drives it is shaded; an outline marks one that rests on binding alone, or on weak evidence",
});
function direction(sign) {
  const [side, words] = DATA.directions[sign];
  return side ? words.replace(" the regulator", "") : soft("unknown");
}

const moduleTable = (name, modules, { brief, ...options } = {}) => table(name, modules, [
  moduleColumn("Module", itself),
  field("module_table", "size", "Nodes", count),
  labelColumn(itself),
  parentsColumn(itself, brief ? 2 : 5),
  !brief && field("module_table", "probability", "Mean membership", meter),
], {
  file: "module_table", empty: "There is no module: every node stands alone.", brief, ...options, holds: (module) => module.members,
  filters: [
    ["parent", "has a parent", (module) => module.consensus.length],
    ["driven", "has a driver", (module) => module.driving.length],
    ["switch", "has a switch", (module) => module.driving.some((edge) => edge.switch)],
    TERMS.length && ["enriched", "enriched", (module) => module.top_term],
  ],
});

// Where it drives nothing, a regulator's activity is largely its own expression, and tracks it for that reason.
const trackingOf = (regulator) => (regulator.driving.length ? regulator.tracking : NaN);

const regulatorTable = (name, regulators, { brief, ...options } = {}) => table(name, regulators, [
  nodeColumn("Regulator", "regulator", (regulator) => regulator.node),
  field("regulators", "confident_targets", "Confident targets", count),
  HAS_NETWORK && field("regulators", "confident_in_network", "In network", count, { help: "The confident targets that your network links it to" }),
  field("regulators", "modules", "Modules", count),
  ...(brief ? [] : [
    numberColumn("Tracking", "tracking", trackingOf, two, { help: `${HELP.regulators.tracking}. Shown only if it drives a module` }),
    moduleColumn("Member of", (regulator) => regulator.node.module),
    idColumn(itself),
    aboutColumn((regulator) => regulator.node),
  ]),
], { file: "regulators", brief, ...options });

// `shared` says that the rows have one module, or all have none.
const nodeTable = (name, nodes, { shared, ...options } = {}) => table(name, nodes, [
  nodeColumn("Node", "node", itself),
  !shared && moduleColumn("Module", (node) => node.module),
  field("modules", "probability", "Probability", meter),
  nodes.some((node) => node.module) && field("modules", "correlation", "Correlation"),
  idColumn(itself),
  aboutColumn(itself),
  nameColumn("Runner-up", "runner_up", (node) => node.runner_up?.name ?? "", {
    show: (node) => [moduleLink(node.runner_up), node.runner_up ? soft(` (${fixed(node.runner_up_probability)})`) : null],
    help: HELP.modules.runner_up,
  }),
], { file: "modules", ...options, filters: [["regulators", say("regulators only"), (node) => node.regulator]], tool: copyButton(HAS_NAMES ? "Copy all ids" : "Copy all names", () => nodes.map((node) => node.id).join("\n")) });

const DRIVES = "A parent drives a module if the slope differs from 0, and the module also follows the parent's own expression or its targets elsewhere. " +
  "An activity is made from the targets, so a slope alone may be the module's own echo";
const ROLES = { both: "drives, and is linked", variables: "drives, by the values alone", ...DATA.roles };
const sloped = (edge) => ["gamma_lo", "gamma_hi"].some((g) => edge[`${g}_lower`] * edge[`${g}_upper`] > 0);
const echo = (edge) => (edge.evidence in DATA.roles && sloped(edge) ? "; its slope may be an echo" : "");
const roleOf = (edge) => (edge.consensus ? ROLES[edge.evidence] + echo(edge) : "possible");

// `shared` is the end that all the rows have in common.
const edgeTable = (name, edges, shared) => table(name, edges, [
  shared !== "module" && moduleColumn("Module", (edge) => edge.module),
  shared !== "regulator" && nodeColumn("Parent", "regulator", (edge) => edge.regulator.node),
  field("parents", "probability", "Probability", meter),
  textColumn("Role", "role", roleOf, {
    show: (edge) => (edge.drives ? roleOf(edge) : soft(roleOf(edge))),
    help: `A parent is linked if your network links it to more members than chance gives. ${DRIVES}. Below a probability of 0.5 it is only possible`,
  }),
  shared !== "module" && labelColumn((edge) => edge.module),
  HAS_NETWORK && field("parents", "bound", "In network", (n, edge) => `${count(n)} of ${count(edge.module.size)}`),
  wordField("parents", "sign", "Direction", direction),
  ...(shared === "module" ? [withInterval("gamma_lo", "Slope when low"), withInterval("gamma_hi", "Slope when high")]
    : [field("parents", "effect", "Effect")]),
  numberColumn("Switch at", "z", (edge) => (edge.switch ? edge.z : NaN), (z, edge) => (known(z) ? interval(edge, "z") : soft("–")),
    { help: HELP.parents.z }),
  shared === "module" && field("parents", "r_hat", "R-hat"),
], { file: "parents", size: 12, empty: "None has a probability of 0.1 or more." });

const confidenceMeter = (value) => gauge(value, value >= 0.995 ? "> 0.99" : value < 0.005 ? "< 0.01" : fixed(value));

const passesColumn = nameColumn("Passes", "confident", (row) => (row.confident ? "yes" : "no"),
  { show: (row) => (row.confident ? html("b", { class: "passes" }, "✓ yes") : soft("no")), help: `${CONFIDENT}. One that does not may still be real` });

const linkTable = (name, links, shared, { brief, ...options } = {}) => table(name, links, [
  shared !== "regulator" && nodeColumn("Regulator", "regulator", (row) => row.regulator.node),
  shared !== "target" && nodeColumn("Target", "target", (row) => row.target),
  field("links", "confidence", "Confidence", confidenceMeter),
  field("links", "score", "Score"),
  !shared && !brief && passesColumn,
  wordField("links", "support", "Support"),
  !brief && field("links", "weight", "Weight", (weight) => (known(weight) ? String(+weight.toPrecision(3)) : "–")),
  has("links", "evidence") && { ...wordField("links", "evidence", "Evidence"), style: "wide" },
  wordField("links", "sign", "Direction", direction),
  !brief && field("links", "correlation", "Correlation"),
  !brief && shared !== "target" && moduleColumn("Module", (row) => row.target.module, { show: (row) => optional(row.target.module) }),
  aboutColumn((row) => (shared === "target" ? row.regulator.node : row.target)),
], {
  file: "links", brief, empty: "No link is listed.", ...options,
  filters: [
    !shared && ["confident", "confident only", (row) => row.confident],
    HAS_NETWORK && ["inside", "in the network", (row) => row.in_network],
    HAS_NETWORK && ["outside", "not in the network", (row) => !row.in_network],
  ],
});

const newTargetTable = (rows) => table("new_targets", rows, [
  nodeColumn("Target", "target", (row) => row.target),
  rows.some((row) => row.neighbours) && textColumn("With", "neighbours", (row) => row.neighbour_names, {
    show: (row) => joined(row.neighbours.split(", ").map((id) => (named(id).length ? link(named(id)[0]) : id)), ", "), help: HELP.new_targets.neighbours,
  }),
  field("new_targets", "confidence", "Confidence", confidenceMeter),
  passesColumn,
  textColumn("Reason", "reason", (row) => row.reason, { help: HELP.new_targets.reason }),
  wordField("new_targets", "sign", "Direction", direction),
  aboutColumn((row) => row.target),
], { file: "new_targets", empty: "No link outside your network has any evidence." });

const associateTable = (rows, shared) => table("associates", rows, [
  shared !== "module" && moduleColumn("Module", (row) => row.module),
  shared !== "node" && nodeColumn("Node", "node", (row) => row.node),
  nameColumn("Sign", "sign", (row) => (row.sign === "against" ? "− moves against" : row.own_module ? "+ second module" : "+ at times a member")),
  field("associates", "probability", "Probability", meter),
  field("associates", "correlation", "Correlation"),
  shared !== "node" && moduleColumn("Its own module", (row) => row.own_module, { key: "own_module" }),
  shared !== "node" && aboutColumn((row) => row.node),
], { file: "associates", size: 10 });

const termColumn = (term) => textColumn("Term", "term", (row) => term(row).name, {
  show: (row) => link(term(row)), items: term,
  saved: (row) => ({ ontology: term(row).ontology, term: term(row).term, name: term(row).name }),
});
const ontologyColumn = TERMS.held.has("ontology") && nameColumn("Ontology", "ontology", (row) => row.ontology);

const enrichmentTable = (name, rows, shared, { withParents, ...options } = {}) => table(name, rows, [
  shared !== "module" && moduleColumn("Module", (row) => row.module),
  shared !== "term" && termColumn((row) => row.entry),
  field("enrichment", "p_bonferroni", "Bonferroni", tiny, { rising: true }),
  field("enrichment", "overlap", "Members", (n, row) => `${count(n)} of ${count(row.module_size)}`),
  field("enrichment", "fold", "Fold", (fold) => fixed(fold, 1)),
  field("enrichment", "p_value", "p", tiny, { rising: true }),
  field("enrichment", "q_value", "q", tiny, { rising: true }),
  shared !== "term" && ontologyColumn,
  withParents && parentsColumn((row) => row.module, 3),
], { file: "enrichment", ...options, filters: [!shared && ["top", "each module's top term only", (row) => row.name === row.module.top_term]] });

const motifTable = (motifs) => table("motifs", motifs, [
  nameColumn("Motif", "motif", (row) => row.motif, { show: (row) => (row.href ? link(row, row.motif) : row.motif), help: HELP.motifs.motif }),
  nodeColumn("Regulator", "regulator", (row) => row.regulator.node),
  nodeColumn("Partner", "partner", (row) => row.partner?.node),
  moduleColumn("Module", (row) => row.module),
  field("motifs", "probability", "Probability", meter),
], { file: "motifs", size: 10, empty: "No motif has a probability of 0.25 or more." });
