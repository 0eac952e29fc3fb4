// The views of one module, regulator, node or motif.

const aliasLine = (node) => node.aliases && `Also called ${node.aliases.replaceAll("|", ", ")}.`;
const nodeHeading = (kind, node, ...rest) =>
  heading(say(kind), node.name, node.name === node.id ? "" : node.id, node.description, aliasLine(node), ...rest);
const membership = (node) => node.measured && [
  node.module ? ["Belongs to ", link(node.module)] : "Stands alone, in no module,", ` with probability ${fixed(node.probability)}`,
  node.runner_up ? ["; the runner-up is ", link(node.runner_up), ` (${fixed(node.runner_up_probability)})`] : null, "."];

function moduleView(module) {
  const rows = ENRICHMENT.filter((row) => row.module === module), enriched = rows.filter(isEnriched);
  const held = RANKED.filter((each) => each.driving.length && each.node.module === module);
  const idle = module.edges.filter((edge) => edge.consensus && !edge.drives).map((edge) => edge.regulator);
  const neighbours = [MODULES[module.index - 1], MODULES[module.index + 1]];
  return [
    html("div", { class: "steps" }, neighbours.map((other, i) => other && link(other, i ? `${other.name} →` : `← ${other.name}`))),
    heading("Module", module.name, module.top_term,
      [`${counted(module.members.length, "node")}, with a mean membership probability of ${fixed(module.probability)}. `,
        module.driving.length ? ["Driven by ", chips(module.driving, parentChip, 8)] : null],
      idle.length && ["Parents with no effect seen: ", nameList(idle, 8), "."],
      held.length && [say("Regulators among its members: "), nameList(held, 8), "."],
      !module.identifiable && "It has fewer than two members that are parents of no module, so its slopes may be poorly determined."),
    programCard(module),
    card("Parents", note("Slopes and switches take the parents of probability 0.5 or more as given. ", DIRECTION_NOTE),
      edgeTable("parents", module.edges, "module")),
    card("Members", nodeTable("members", module.members, { shared: true })),
    TERMS.length > 0 && card("Terms",
      !enriched.length && rows.length > 0 && note("No term is enriched after Bonferroni's correction. These come nearest."),
      enrichmentTable("terms", enriched.length ? enriched : rows.slice(0, 5), "module", { size: 10, empty: "No term is enriched." })),
    extremeCards("Module mean", profileOf(module), DATA.matrices.profiles, blocksOf(module)),
  ];
}

// The confident links of one end, and then the rest, apart.
function linkCards(links, shared, noun) {
  const sure = links.filter((row) => row.confident), rest = links.filter((row) => !row.confident);
  return [
    card(`Confident ${noun} (${count(sure.length)})`, linkTable(noun, sure, shared, { empty: "No link passes." })),
    rest.length > 0 && card(`Not confident (${count(rest.length)})`,
      note("These do not pass. They are listed because ", HAS_NETWORK && "your network has them, or because ", "they come next in the ranking. ",
        rest.some((row) => row.regulator.node === row.target) && say("That a regulator follows its own expression is no evidence of a link to itself.")),
      linkTable(`other_${noun}`, rest, shared, { size: sure.length ? 5 : 15 })),
  ];
}
const regulatorCards = (node) => linkCards(LINKS.filter((row) => row.target === node), "target", "regulators");

function activityCards(regulator) {
  const { node } = regulator, values = activityOf(regulator);
  const series = [
    node.measured && { name: "Own expression (z-score)", values: valuesOf(node), colour: AMBER },
    { name: "Activity, with its 95% interval", values, colour: BLUE, lower: lowerActivityOf(regulator), upper: upperActivityOf(regulator) },
  ].filter(Boolean);
  const basis = regulator.unsupported ? "This activity rests on almost nothing: it has no values of its own, no module and few links."
    : known(regulator.on_targets) ? `It rests ${percent(regulator.on_targets)} on its targets, and ${percent(regulator.on_own_row)} on its own expression.`
      : !regulator.driving.length && "It drives no module, so the data say little about its activity.";
  return [
    card("Activity", basis && note(basis), figure("activity", () => drawProfile(`Activity of ${regulator.name}`, series), () => soft(thinned()))),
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
      [count(driven.size), `${plural(driven.size, "module")} driven`],
      known(trackingOf(regulator)) && [fixed(regulator.tracking), "correlation of its activity with its own expression"],
    ]),
    linkCards(LINKS.filter((row) => row.regulator === regulator), "regulator", "targets"),
    activityCards(regulator),
    card("Modules", regulator.edges.some((edge) => edge.consensus) && [neighbourhoodFigure(regulator), note(DIRECTION_NOTE)],
      edgeTable("modules", regulator.edges, "regulator")),
    terms.length > 0 && card("The best terms of the modules that it drives", enrichmentTable("terms", terms, null, { size: 10 })),
    motifs.length > 0 && card("Motifs", motifTable(motifs)),
    node.measured && [html("h2", { class: "part" }, "As a target"), regulatorCards(node)],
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
    card("Values, as z-scores", figure("values", () => drawProfile(`Values of ${node.name}, as z-scores`, series), () => soft(thinned()))),
    terms.length > 0 && card("Its terms", table("terms", terms,
      [termColumn(itself), ontologyColumn, numberColumn("Nodes", "term_size", (term) => term.size, count)], { size: 10 })),
  ];
}

const motifView = (row) => [
  heading("Motif", DATA.loops[row.index][0]),
  card("", figure("motif", () => paint(DATA.loops[row.index])), note(GRAPH_NOTE), motifTable([row])),
];
