// The views of one module, regulator, node, term, or list of nodes.

const aliasLine = (node) => node.aliases && `Also called ${node.aliases.replaceAll("|", ", ")}.`;
const nodeHeading = (kind, node, ...rest) =>
  heading(kind, node.name, node.name === node.id ? "" : node.id, node.description, aliasLine(node), ...rest);
const membership = (node) => node.module && ["Belongs to ", link(node.module), ` with probability ${fixed(node.probability)}`,
  node.runner_up ? ["; the runner-up is ", link(node.runner_up), ` (${fixed(node.runner_up_probability)})`] : null, "."];

function moduleView(module) {
  const rows = ENRICHMENT.filter((row) => row.module === module);
  const enriched = rows.filter(isEnriched), held = RANKED.filter((each) => each.modules && each.node.module === module);
  const neighbours = [MODULES[module.index - 1], MODULES[module.index + 1]];
  return [
    html("div", { class: "steps" }, neighbours.map((other, i) => other && link(other, i ? `${other.name} →` : `← ${other.name}`))),
    heading("Module", module.name, module.top_term,
      [`${counted(module.members.length, "node")}, with a mean membership probability of ${fixed(module.probability)}. `,
        module.likely.length ? ["Driven by ", chips(module.likely, parentChip, 8)] : null],
      held.length && ["Regulators among its members: ", nameList(held, 8), "."],
      !module.identifiable && "It has fewer than two members that are parents of no module, so its parameters may not be identifiable."),
    programCard(module),
    card("Parents", note("Slopes and switches are conditional on the consensus: the parents of probability 0.5 or more. ", DIRECTION_NOTE),
      edgeTable(`${module.name}_parents`, module.edges, "module")),
    card("Members", nodeTable(`${module.name}_members`, module.members, { inModule: true })),
    TERMS.length > 0 && card("Terms",
      !enriched.length && rows.length > 0 && note("No term is enriched after Bonferroni's correction. These come nearest."),
      enrichmentTable(`${module.name}_terms`, enriched.length ? enriched : rows.slice(0, 5), "module", { size: 10, empty: "No term is enriched." })),
    pair(card("Highest in", contextTable(module, -1)), card("Lowest in", contextTable(module, 1))),
  ];
}

function regulatorView(regulator) {
  const { node } = regulator, driven = new Set(regulator.likely.map((edge) => edge.module));
  const series = [
    node.module && { name: "Own level (z-score)", values: valuesOf(node), colour: "#e69f00" },
    { name: "Activity, with its 95% interval", values: activityOf(regulator), colour: BLUE,
      lower: lowerActivityOf(regulator), upper: upperActivityOf(regulator) },
  ].filter(Boolean);
  const motifs = MOTIFS.filter((row) => row.regulator === regulator || row.partner === regulator);
  const enriched = ENRICHMENT.filter((row) => driven.has(row.module) && isEnriched(row));
  const terms = [...driven].flatMap((module) => enriched.filter((row) => row.module === module).slice(0, 3));
  return [
    nodeHeading("Regulator", node, membership(node)),
    tiles([
      [count(regulator.modules), regulator.modules === 1 ? "module driven" : "modules driven"],
      [count(regulator.targets), "targets: the nodes of those modules"],
      HAS_NETWORK && [count(regulator.bound_targets), `of them among its ${counted(regulator.network_targets, "link")} in your network`],
      known(regulator.tracking) && [fixed(regulator.tracking), "correlation of its activity with its own level"],
    ]),
    driven.size > 0 && card("Neighbourhood", neighbourhoodFigure(regulator), note(DIRECTION_NOTE)),
    card("Modules", edgeTable("its_modules", regulator.edges, "regulator")),
    card("Targets", linkTable("targets", LINKS.filter((row) => row.regulator === regulator), "regulator")),
    terms.length > 0 && card("The best terms of its modules", enrichmentTable("its_terms", terms, null, { size: 10 })),
    card("Activity", !driven.size && note("It drives no module, so the data say little about its activity."),
      figure("activity", () => drawProfile(`Activity of ${regulator.name}`, series), () => soft(thinned()))),
    motifs.length > 0 && card("Motifs", motifTable(motifs)),
    node.module && regulatorsCard(node),
  ];
}

const regulatorsCard = (node) =>
  card("Its regulators", linkTable("its_regulators", LINKS.filter((row) => row.target === node), "target", 8));

function nodeView(node) {
  const terms = TERMS.filter((term) => term.rows.includes(node.index)).sort((a, b) => a.size - b.size);
  const series = [{ name: `Mean of ${node.module.name}`, values: profileOf(node.module), colour: "#e69f00" },
    { name: shortened(node.name, 40), values: valuesOf(node), colour: BLUE }];
  return [
    nodeHeading("Node", node, membership(node)),
    card("Its module", moduleTable("its_module", [node.module])),
    regulatorsCard(node),
    card("Values, as z-scores", figure("values", () => drawProfile(`Values of ${node.name}`, series), () => soft(thinned()))),
    terms.length > 0 && card("Its terms", table("its_terms", terms, [
      textColumn("Term", (term) => term.name, (term) => link(term)), nameColumn("Ontology", (term) => term.ontology),
      numberColumn("Nodes", (term) => term.size, count)], { size: 10 })),
  ];
}

// Count the nodes of a set by module, and by the regulators of those modules.
function whereCards(nodes) {
  const byModule = new Map(), byRegulator = new Map();
  const add = (counts, key, node) => (counts.get(key) ?? counts.set(key, []).get(key)).push(node);
  for (const node of nodes.filter((each) => each.module)) {
    add(byModule, node.module, node);
    for (const edge of node.module.likely) add(byRegulator, edge.regulator, node);
  }
  const rows = (counts) => [...counts].map(([item, held]) => ({ item, held })).sort((a, b) => b.held.length - a.held.length);
  const held = numberColumn("Of these", (row) => row.held.length, (n) => `${count(n)} (${percent(n / nodes.length)})`);
  return [
    pair(
      card("Modules that hold them", table("by_module", rows(byModule), [itemColumn("Module", (row) => row.item),
        labelColumn((row) => row.item), held, numberColumn("Nodes", (row) => row.item.members.length, count)], { size: 8 })),
      card("Regulators of those modules", table("by_regulator", rows(byRegulator), [itemColumn("Regulator", (row) => row.item),
        held, numberColumn("All targets", (row) => row.item.targets, count)], { size: 8 }))),
    card("Nodes", nodeTable("nodes", nodes)),
  ];
}

const termView = (term) => [
  heading(term.ontology || "Term", term.name, term.name === term.term ? "" : term.term, `It annotates ${counted(term.size, "analysed node")}.`),
  card("Enriched modules", enrichmentTable("enriched", ENRICHMENT.filter((row) => row.term === term && isEnriched(row)), "term",
    { size: 10, withParents: true, empty: "No module is enriched for it." })),
  whereCards(membersOf(term)),
];

function listView(text) {
  const { nodes, missing } = lookUp(text);
  return [
    heading("Your list", counted(nodes.length, "node"), "", missing.length && `Not in the data: ${missing.join(", ")}.`),
    whereCards(nodes),
  ];
}
