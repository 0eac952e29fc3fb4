// The views of one module, regulator, node or motif.

const aliasLine = (node) => node.aliases && `Also called ${node.aliases.replaceAll("|", ", ")}.`;
const nodeHeading = (kind, node, ...rest) =>
  heading(say(kind), node.name, node.name === node.id ? "" : node.id, node.description, aliasLine(node), ...rest);
const membership = (node) => node.measured && [
  node.module ? ["Belongs to ", moduleLink(node.module)] : "Stands alone, in no module,", ` with probability ${fixed(node.probability)}`,
  node.runner_up ? ["; the runner-up is ", moduleLink(node.runner_up), ` (${fixed(node.runner_up_probability)})`] : null, "."];

function moduleView(module) {
  const rows = ENRICHMENT.filter((row) => row.module === module), enriched = rows.filter(isEnriched);
  const held = module.members.filter((node) => node.regulator), associates = ASSOCIATES.filter((row) => row.module === module);
  const roles = grouped(module.consensus, (edge) => [edge.drives ? "Driven by " : `${sentence(ROLES[edge.evidence])}: `]);
  const neighbours = [MODULES[module.index - 1], MODULES[module.index + 1]];
  return [
    html("div", { class: "steps" }, neighbours.map((other, i) => other && link(other, i ? `${other.name} →` : `← ${other.name}`))),
    heading("Module", module.name, module.module_name,
      `${counted(module.size, "node")}, with a mean membership probability of ${fixed(module.probability)}.${module.top_term && ` Top term: ${module.top_term}.`}`,
      ...[...roles].map(([role, edges]) => [role, chips(edges, parentChip, 12)]),
      held.length && [say("Regulators among its members: "), joined(held.map((node) => link(node)), ", "), "."],
      !module.identifiable && "It has fewer than two members that are parents of no module, so its slopes may be poorly determined."),
    programCard(module),
    card("Parents", note("Slopes and switches take the parents of probability 0.5 or more as given. ", module.consensus.some((edge) => !edge.drives) && `${DRIVES}. `, DIRECTION_NOTE),
      edgeTable("parents", module.edges, "module")),
    card("Members", nodeTable("members", module.members, { shared: true })),
    associates.length > 0 && card("Not members, but with it or against it", note(ASSOCIATES_NOTE), associateTable(associates, "module")),
    TERMS.length > 0 && card("Terms",
      !enriched.length && rows.length > 0 && note("No term is enriched after Bonferroni's correction. These come nearest."),
      enrichmentTable("terms", enriched.length ? enriched : rows.slice(0, 5), "module", { size: 10, empty: "No term is enriched." })),
    extremeCards("Module mean", profileOf(module), DATA.matrices.profiles, blocksOf(module)),
  ];
}

// The confident links of one end, and then the rest, apart.
function linkCards(links, shared, noun, between) {
  const sure = links.filter((row) => row.confident), rest = links.filter((row) => !row.confident);
  return [
    card(`Confident ${noun} (${count(sure.length)})`, linkTable(noun, sure, shared, { empty: "No link passes." })),
    between,
    rest.length > 0 && card(`Not confident (${count(rest.length)})`,
      note("These do not pass, which does not make them false. They are listed because ", HAS_NETWORK && "your network has them, or because ", "they come next in the ranking. ",
        rest.some((row) => row.regulator.node === row.target) && say("That a regulator follows its own expression is no evidence of a link to itself.")),
      linkTable(`other_${noun}`, rest, shared, { size: sure.length ? 5 : 15 })),
  ];
}
const regulatorCards = (node) => linkCards(LINKS.filter((row) => row.target === node), "target", "regulators");

function otherModules(node) {
  const rows = ASSOCIATES.filter((row) => row.node === node);
  return rows.length > 0 && card("Other modules that it goes with or against", note(ASSOCIATES_NOTE), associateTable(rows, "node"));
}

function activityCards(regulator) {
  const { node } = regulator, values = activityOf(regulator);
  const series = [
    node.measured && { name: "Own expression (z-score)", values: valuesOf(node), colour: AMBER },
    { name: "Activity, with its 95% interval", values, colour: BLUE, lower: lowerActivityOf(regulator), upper: upperActivityOf(regulator) },
  ].filter(Boolean);
  const basis = regulator.unsupported ? "This activity rests on almost nothing: it has no values of its own, no module and few links. "
    : known(regulator.on_targets) && `It rests ${percent(regulator.on_targets)} on its targets, and ${percent(regulator.on_own_row)} on its own expression. `;
  return [
    card("Activity", note(basis, DATA.unsigned), figure("activity", () => drawProfile(`Activity of ${regulator.name}`, series), () => soft(thinned()))),
    !regulator.unsupported && extremeCards("Activity", values, DATA.matrices.activity),
  ];
}

function regulatorView(regulator) {
  const { node } = regulator, driven = new Set(regulator.driving.map((edge) => edge.module));
  const motifs = MOTIFS.filter((row) => row.regulator === regulator || row.partner === regulator);
  const enriched = ENRICHMENT.filter((row) => driven.has(row.module) && isEnriched(row));
  const terms = [...driven].flatMap((module) => enriched.filter((row) => row.module === module).slice(0, 3));
  return [
    nodeHeading("Regulator", node, membership(node)),
    tiles([
      [count(regulator.confident_targets), plural(regulator.confident_targets, "confident target")],
      HAS_NETWORK && [count(regulator.confident_in_network), `of them among its ${counted(regulator.network_targets, "link")} in your network`],
      [count(regulator.modules), `${plural(regulator.modules, "module")} with it as a parent${regulator.modules ? `; it drives ${count(driven.size)}` : ""}`],
      known(trackingOf(regulator)) && [fixed(regulator.tracking), "correlation of its activity with its own expression"],
    ]),
    linkCards(LINKS.filter((row) => row.regulator === regulator), "regulator", "targets",
      card("New targets to test", note("Its best links that your network lacks. Neighbours that move together share a row."),
        newTargetTable(NEW_TARGETS.filter((row) => row.regulator === regulator)))),
    activityCards(regulator),
    card("Modules", regulator.modules > 0 && [neighbourhoodFigure(regulator), note(DIRECTION_NOTE)],
      edgeTable("modules", regulator.edges, "regulator")),
    terms.length > 0 && card("The best terms of the modules that it drives", enrichmentTable("terms", terms, null, { size: 10 })),
    motifs.length > 0 && card("Motifs", motifTable(motifs)),
    node.measured && [html("h2", { class: "part" }, "As a target"), regulatorCards(node), otherModules(node)],
  ];
}

function nodeView(node) {
  const terms = TERMS.filter((term) => term.rows.includes(node.index)).sort((a, b) => a.size - b.size);
  const series = [node.module && { name: `Mean of ${node.module.name}`, values: profileOf(node.module), colour: AMBER },
    { name: shortened(node.name, 40), values: valuesOf(node), colour: BLUE }].filter(Boolean);
  return [
    nodeHeading("Node", node, membership(node)),
    regulatorCards(node),
    node.module && card("Its module", moduleTable("module", [node.module], { brief: true })),
    otherModules(node),
    card("Values, as z-scores", figure("values", () => drawProfile(`Values of ${node.name}, as z-scores`, series), () => soft(thinned()))),
    terms.length > 0 && card("Its terms", table("terms", terms,
      [termColumn(itself), ontologyColumn, numberColumn("Nodes", "term_size", (term) => term.size, count)], { size: 10 })),
  ];
}

const motifView = (row) => [
  heading("Motif", DATA.loops[row.index][0]),
  card("", figure("motif", () => paint(DATA.loops[row.index])), note(GRAPH_NOTE), motifTable([row])),
];
