// The tables that several views share.

const link = (item, text = item.name) => html("a", { href: item.href }, text);
const optional = (item) => (item ? link(item) : soft("–"));
const yesNo = (value) => (value ? "yes" : soft("no"));
const two = (value) => fixed(value);
const otherNames = (node) => `${node.id} ${node.aliases}`;
const interval = (row, name) => [fixed(row[name]),
  known(row[`${name}_lower`]) && soft(` (${fixed(row[`${name}_lower`])} to ${fixed(row[`${name}_upper`])})`)];
const direction = ({ side, words }) => (side ? words.replace(" the regulator", "") : soft("unknown"));

function chips(items, show, most) {
  const rest = items.length - most;
  return [items.slice(0, most).map(show), rest > 0 && soft(`+${count(rest)}`)];
}
const parentChip = (edge) => html("a", {
  href: edge.regulator.href, class: edge.probability < 0.8 ? "chip unsure" : "chip",
  title: `Probability ${fixed(edge.probability)}`,
}, shortened(edge.regulator.name, 24));
const moduleLabel = (module) => (module.top_term ? module.label : soft(html("i", {}, module.label)));
const nameList = (nodes, most) => [joined(nodes.slice(0, most).map((node) => link(node)), ", "),
  nodes.length > most && soft(` +${count(nodes.length - most)}`)];

const HELP = DATA.help;

const itemColumn = (title, item) => nameColumn(title, (row) => item(row)?.name ?? "", (row) => optional(item(row)));
const idColumn = (node) => HAS_NAMES && nameColumn("Id", (row) => node(row).id, (row) => soft(node(row).id));
const aboutColumn = (node) => HAS_DESCRIPTIONS && textColumn("Description", (row) => node(row).description);
const labelColumn = (module) => textColumn(TERMS.length ? "Top term, or members" : "Some members",
  (row) => module(row).label, (row) => moduleLabel(module(row)));
const probabilityColumn = numberColumn("Probability", (row) => row.probability, meter, HELP.parents.probability);
const directionColumn = nameColumn("Direction", (row) => row.sign.words, (row) => direction(row.sign), HELP.links.sign);
const itself = (row) => row;

const moduleTable = (name, modules, { brief, ...options } = {}) => table(name, modules, [
  itemColumn("Module", itself),
  numberColumn("Nodes", (module) => module.members.length, count),
  labelColumn(itself),
  textColumn("Parents", (module) => module.likely.map((edge) => edge.regulator.name).join(", "),
    (module) => (module.likely.length ? chips(module.likely, parentChip, brief ? 2 : 5) : soft("none")),
    "Strongest first. An outline marks a probability below 0.8"),
  !brief && numberColumn("Membership", (module) => module.probability, meter, HELP.module_table.probability),
], {
  brief, ...options,
  words: (module) => [...module.members.map((node) => `${node.name} ${node.id}`), ...module.likely.map((e) => e.regulator.id)].join(" "),
  filters: [
    ["has a parent", (module) => module.likely.length],
    ["has a switch", (module) => module.likely.some((edge) => edge.switch)],
    TERMS.length && ["enriched", (module) => module.top_term],
  ],
});

const regulatorTable = (name, regulators, { brief, ...options } = {}) => table(name, regulators, [
  itemColumn("Regulator", itself),
  idColumn(itself),
  !brief && aboutColumn((regulator) => regulator.node),
  numberColumn("Modules", (regulator) => regulator.modules, count, HELP.regulators.modules),
  numberColumn("Targets", (regulator) => regulator.targets, count, HELP.regulators.targets),
  HAS_NETWORK && numberColumn("In network", (regulator) => regulator.bound_targets, count, HELP.regulators.bound_targets),
  !brief && numberColumn("Tracking", (regulator) => regulator.tracking, two, HELP.regulators.tracking),
  !brief && itemColumn("Member of", (regulator) => regulator.node.module),
], { brief, ...options, words: (regulator) => otherNames(regulator.node) });

const nodeTable = (name, nodes, { inModule, ...options } = {}) => table(name, nodes, [
  itemColumn("Node", itself),
  idColumn(itself),
  aboutColumn(itself),
  !inModule && itemColumn("Module", (node) => node.module),
  numberColumn("Membership", (node) => node.probability, meter, HELP.modules.probability),
  nameColumn("Runner-up", (node) => node.runner_up?.name ?? "",
    (node) => [optional(node.runner_up), node.runner_up ? soft(` ${fixed(node.runner_up_probability)}`) : null],
    HELP.modules.runner_up),
], {
  ...options, words: otherNames,
  tool: copyButton(HAS_NAMES ? "Copy all ids" : "Copy all names", () => nodes.map((node) => node.id).join("\n")),
});

// `without` is the end that all the rows share.
const edgeTable = (name, edges, without) => table(name, edges, [
  without !== "regulator" && itemColumn("Parent", (edge) => edge.regulator),
  without !== "module" && itemColumn("Module", (edge) => edge.module),
  without !== "module" && labelColumn((edge) => edge.module),
  probabilityColumn,
  HAS_NETWORK
    ? numberColumn("In network", (edge) => edge.bound, (n, edge) => `${count(n)} of ${count(edge.module.members.length)}`, HELP.parents.bound)
    : without !== "module" && numberColumn("Nodes", (edge) => edge.module.members.length, count),
  directionColumn,
  without !== "module" && numberColumn("Effect", (edge) => edge.effect, two, HELP.parents.effect),
  ...(without !== "module" ? [] : [["Slope when low", "gamma_lo"], ["Slope when high", "gamma_hi"]].map(([title, key]) =>
    numberColumn(title, (edge) => edge[key], (_, edge) => interval(edge, key), HELP.parents[key]))),
  numberColumn("Switch at", (edge) => (edge.switch ? edge.z : NaN),
    (z, edge) => (known(z) ? interval(edge, "z") : soft("–")),
    HELP.parents.z),
  without === "module" && numberColumn("R-hat", (edge) => edge.r_hat, two, HELP.parents.r_hat),
], { size: 12, empty: "None has a probability of 0.1 or more.", words: (edge) => otherNames(edge.regulator.node) });

const linkTable = (name, links, without, size = 15) => table(name, links, [
  without !== "regulator" && itemColumn("Regulator", (row) => row.regulator),
  without !== "target" && itemColumn("Target", (row) => row.target),
  without === "regulator" && idColumn((row) => row.target),
  aboutColumn((row) => (without === "target" ? row.regulator.node : row.target)),
  without !== "target" && itemColumn("Module", (row) => row.target.module),
  numberColumn("Score", (row) => row.score, (score) => fixed(score, 3), HELP.links.score),
  probabilityColumn,
  numberColumn("Chains", (row) => row.chains, (n) => `${n} of ${SUMMARY.settings.chains}`, HELP.links.chains),
  HAS_NETWORK && numberColumn("In network", (row) => row.in_network, yesNo, HELP.links.in_network),
  directionColumn,
], {
  size, empty: "No link is listed.",
  words: (row) => `${otherNames(row.regulator.node)} ${otherNames(row.target)}`,
  filters: [
    [`model-expected FDR ≤ ${percent(SUMMARY.expected_fdr.rate)}`, (row) => row.confident],
    HAS_NETWORK && ["in the network", (row) => row.in_network],
    HAS_NETWORK && ["not in the network", (row) => !row.in_network],
  ],
});

const sharedMembers = (row) => membersOf(row.term).filter((node) => node.module === row.module);
const enrichmentTable = (name, rows, without, { withParents, ...options } = {}) => table(name, rows, [
  without !== "module" && itemColumn("Module", (row) => row.module),
  without !== "term" && textColumn("Term", (row) => row.term.name, (row) => link(row.term)),
  without !== "term" && TERMS.some((term) => term.ontology) && nameColumn("Ontology", (row) => row.term.ontology),
  withParents && textColumn("Parents", (row) => row.module.likely.map((edge) => edge.regulator.name).join(", "),
    (row) => chips(row.module.likely, parentChip, 3)),
  numberColumn("Members", (row) => row.overlap,
    (n, row) => html("span", { title: sharedMembers(row).map((node) => node.name).join(", ") }, `${count(n)} of ${count(row.module.members.length)}`), HELP.enrichment.overlap),
  numberColumn("Fold", (row) => row.fold, (fold) => fixed(fold, 1), HELP.enrichment.fold),
  ...[["p", "p_value"], ["Bonferroni", "p_bonferroni"], ["q", "q_value"]].map(([title, key]) =>
    ({ ...numberColumn(title, (row) => row[key], tiny, HELP.enrichment[key]), rising: true })),
], {
  words: (row) => row.term.term, ...options,
  filters: [!without && ["each module's top term only", (row) => row.term.name === row.module.top_term]],
});

const motifTable = (motifs) => table("motifs", motifs, [
  nameColumn("Motif", (row) => row.motif),
  itemColumn("Regulator", (row) => row.regulator),
  itemColumn("Partner", (row) => row.partner),
  itemColumn("Module", (row) => row.module),
  numberColumn("Probability", (row) => row.probability, meter, HELP.motifs.probability),
], {
  size: 10, empty: "No motif has a probability of 0.25 or more.",
  words: (row) => `${row.regulator.id} ${row.partner?.id ?? ""}`,
});
