// The views that the menu opens.

const GRAPH_NOTE = `${DATA.graph_note} Choose a shape to open it.`;
const DIRECTION_NOTE = say("Moving with or against a regulator compares the target with the regulator's own expression, and does not say that it turns a target up or down: " +
  "one that holds its targets down often rises with them.");
const ASSOCIATES_NOTE = say("A node's second module holds it in a fifth of the draws or more. " +
  "A node moves against a module if its correlation with the module's mean is −0.5 or lower, and beyond chance.");
const more = (href, text) => html("p", {}, html("a", { href }, `${text} →`));
const sentence = (text) => text[0].toUpperCase() + text.slice(1).replaceAll("_", " ");
const partOf = (file, rows) => (rows.length < TABLES[file].total
  ? ` This page holds ${count(rows.length)} of the ${count(TABLES[file].total)} rows of ${file}.tsv.` : "");

// A text with its commands and flags set as code.
const withFlags = (text) => text.split(/(`[^`]+`|--[a-z-]+)/).map((part, i) => (i % 2 ? html("code", {}, part.replaceAll("`", "")) : part));

// The fit wrote these sentences, and no view has others on what to trust.
const trustCard = (...rest) => html("section", { class: "card verdict" }, html("h2", {}, "What to trust"),
  bullets([...SUMMARY.statements.map((text) => withFlags(say(text))), ...SUMMARY.warnings.map((text) => [html("b", {}, "Warning: "), withFlags(text)])]), rest);

function overview() {
  const active = RANKED.filter((regulator) => regulator.confident_targets);
  const total = (key) => active.reduce((sum, regulator) => sum + regulator[key], 0), sure = total("confident_targets");
  const network = HAS_NETWORK ? `a network of ${counted(SUMMARY.network_links, "link")}` : "no network";
  const best = (sure ? CONFIDENT_LINKS : LINKS).filter((row) => row.regulator.node !== row.target).slice(0, 10);
  return [
    heading("", "What was found", "", `From ${counted(SUMMARY.nodes, "node")} in ${counted(SUMMARY.conditions, "condition")}, ` +
      `${counted(SUMMARY.candidates, "candidate regulator")} and ${network}.`,
    say(`A link says that a regulator acts on a node, its target. ${CONFIDENT}.`)),
    tiles([
      [count(sure), plural(sure, "confident link") + (HAS_NETWORK && sure ? `, ${count(sure - total("confident_in_network"))} of them not in your network` : ""),
        "#/links?links.confident=yes"],
      [count(active.length), `${plural(active.length, "regulator")} with a confident target`, "#/regulators"],
      [count(MODULES.length), `${plural(MODULES.length, "module")} of nodes that move together` + (ALONE.length ? `; ${count(ALONE.length)} ${ALONE.length > 1 ? "stand" : "stands"} alone` : ""), "#/modules"],
      TERMS.length && [count(MODULES.filter((module) => module.top_term).length), "modules enriched for a term", "#/terms"],
    ]),
    trustCard(more("#/diagnostics", "How this was checked")),
    card(sure ? "The best links" : "The best links, none of them confident", linkTable("best_links", best, null, { brief: true }), more("#/links", "All links")),
    pair(
      card("Regulators with the most confident targets", regulatorTable("leading", active.slice(0, 10), { brief: true, empty: "No regulator has one." }), more("#/regulators", say("All regulators"))),
      card("Leading modules", moduleTable("best", DATA.ranked.map((name) => MODULES.find((module) => module.name === name)), { brief: true }),
        more("#/modules", "All modules"))),
    MODULES.length > 0 && card("Leading modules and their parents", graphFigure("best links"), note(GRAPH_NOTE, " ", DIRECTION_NOTE)),
  ];
}

const modulesView = () => [
  heading("", "Modules", "", say("A module is a set of nodes that move together. Its parents are the regulators that its members share, " +
    "and a parent drives it if the values show an effect too. A module is named after a parent, a term or its members, unless you name it.")),
  card("", moduleTable("modules", MODULES, { size: 25 })),
  ASSOCIATES.length > 0 && card("Second modules, and nodes that move against one", note(ASSOCIATES_NOTE, partOf("associates", ASSOCIATES)), associateTable(ASSOCIATES)),
  ALONE.length > 0 && card(`Standing alone (${count(ALONE.length)})`,
    note(say("No other node varies enough like these to share a module with them. They can still have links.")),
    nodeTable("alone", ALONE, { shared: true, size: 10 })),
];

const regulatorsView = () => [
  heading("", say("Regulators"), "", "Every candidate, by its number of confident targets."),
  card("", regulatorTable("regulators", RANKED, { size: 25 })),
];

const linksView = () => [
  heading("", "Links", "", say(`Pairs of a regulator and a target, best first. ${CONFIDENT}: these are the first ${count(CONFIDENT_LINKS.length)}.`) +
    partOf("links", LINKS)),
  card("", linkTable("links", LINKS, null, { size: 25 }), note(DIRECTION_NOTE)),
];

const termsView = () => [
  heading("", "Enriched terms", "", say("Terms that a module holds more often than chance would give (hypergeometric test against " +
    `all analysed nodes, Bonferroni p < 0.05).${partOf("enrichment", ENRICHMENT)}`)),
  card("", enrichmentTable("terms", ENRICHMENT.filter(isEnriched), null,
    { size: 25, withParents: true, empty: "No module is enriched for a term." })),
];

const graphView = () => [
  heading("", "Module graph", "", say("Which regulators are the parents of which modules. Each regulator's own page draws its modules.")),
  card("", MODULES.length ? [graphFigure("size"), note(GRAPH_NOTE, " ", DIRECTION_NOTE)] : note("There is no module to draw.")),
  card("Motifs", note(say("In a feed-forward loop the regulator drives the partner, and both drive another module. In feedback the two " +
    `drive each other. In autoregulation the regulator drives its own module. Choose a motif to see it drawn.${partOf("motifs", MOTIFS)}`)), motifTable(MOTIFS)),
];

function diagnosticsView() {
  const plain = (name, rows, columns) => table(name, rows, columns, { brief: true, size: 30, empty: "Not available for this fit." });
  const number = (title, key, format = two) => numberColumn(title, key, (row) => row[key], format);
  const { top_links: top, top_links_compared: compared, links, modules, modules_within_chain: along } = CHECKS.agreement;
  const advice = CHECKS.verdict.split(SUMMARY.statements.at(-1))[1]?.trim();
  const three = (value) => fixed(value, 3);
  return [
    heading("", "Diagnostics", "", "The search is run several times over, from different starts. Each run is a chain, and each answer that it visits is a draw. " +
      "The other terms are explained at the end of this page."),
    trustCard(advice && html("p", {}, withFlags(advice)) || null),
    tiles([
      known(top) && [percent(top), `of the best ${count(compared)} links are shared by two halves of the chains`],
      known(links) && [percent(links), "of the links that one chain supports are supported by another"],
      known(modules) && [fixed(modules), "agreement on modules between single draws of two chains (adjusted Rand index)"],
      known(along) && [fixed(along), "the same between two draws of one chain; chains that agree have the two alike"],
    ]),
    card("Traces", note("One line for each chain, after warm-up. Lines that overlap and stay level have converged; " +
      "parallel lines are different solutions."), figure("traces", drawTraces)),
    pair(
      card("Convergence", note("R-hat near 1 means that the chains agree. A dash means unknown."), plain("traces", CHECKS.traces, [
        textColumn("Quantity", "quantity", (row) => DATA.quantities[row.quantity] ?? row.quantity),
        number("R-hat", "r_hat"), number("Bulk ESS", "ess_bulk", count), number("Tail ESS", "ess_tail", count),
        textColumn("State", "state", (row) => row.state)])),
      card("Refit at the consensus", note("The chains that give the programs their intervals."), plain("refit", CHECKS.refit, [
        textColumn("Parameter", "parameter", (row) => row.parameter), number("Edges converged", "converged", (share) => percent(share)),
        number("Worst R-hat", "max_r_hat"), number("Least ESS", "min_ess_bulk", count)])),
      card("Moves", plain("moves", CHECKS.moves, [
        textColumn("Move", "move", (row) => sentence(row.move.replace("hmc", "HMC"))), number("Proposed", "proposed", count),
        number("Accepted", "rate", (rate) => percent(rate, 1))])),
      card("Posterior predictive check", note("Your data beside data simulated from the fit."), plain("predictive", CHECKS.predictive, [
        textColumn("Statistic", "statistic", (row) => sentence(row.statistic)), number("Yours", "observed", three),
        number("Simulated", "replicated", three), number("Fits", "fits", yesNo)]))),
    card("Keep in mind", bullets(SUMMARY.notices.map(say))),
    card("Terms on this page", definitions([
      ["Warm-up", "The first draws of each chain, which are thrown away while it finds its way from its start."],
      ["Converged", "The chains visit the same answers, so that running longer would change little."],
      ["Mode", "An answer that is better than those near it. Chains that stay in different ones have not converged."],
      ["Log-density", "How well a draw fits the data. If it is still rising, the chain is still improving."],
      ["R-hat", "The spread between chains over that within them. Up to 1.1, they agree."],
      ["ESS", "The effective sample size: how many independent draws these are worth, for the mean (bulk) and the extremes (tail)."],
      ["Edge", "A module and one of its parents."],
      ["Consensus", "The one set of modules that best sums up all draws, with the parents of probability 0.5 or more."],
      ["Refit", "More chains, run with the consensus held fixed, which give the slopes and their intervals."],
      ["Move", "One kind of change that a chain proposes, and accepts or not by how well it fits."],
      ["Decoy", "A link made up at random and scored like the real ones, to check how many of those that pass are false."],
    ])),
  ];
}

function methodsView() {
  const { understood = [], dropped = {} } = SUMMARY.input;
  const read = [...understood, ...Object.entries(dropped).map(([kind, n]) => `Left out ${kind.replaceAll("_", " ")}: ${count(n)}.`)];
  const flat = (entries) => Object.entries(entries).flatMap(([name, value]) =>
    (value?.constructor === Object ? flat(value).map(([part, text]) => [`${name}: ${part}`, text]) : [[name, String(value ?? "automatic")]]));
  const listed = (entries) => definitions(flat(entries));
  return [
    heading("", "Methods"),
    card("For a manuscript", html("p", { class: "prose" }, DATA.methods), copyButton("Copy", () => DATA.methods)),
    card("Words", definitions([
      ["Node", "One row of your data."],
      ["Condition", "One column of your data, such as a sample or a day."],
      ["Link", "The claim that a regulator acts on a node, its target."],
      ...["confidence", "score", "evidence", "support"].filter((key) => has("links", key)).map((key) => [sentence(key), `${HELP.links[key]}.`]),
      ["Confident", `${CONFIDENT}. One that does not may still be real.`],
      ["Module", "Nodes that move together and share their parents. Modules are numbered by size. A node that varies like no other stands alone."],
      ["Parent", `A regulator that the members of a module share. ${DRIVES}.`],
      ["Activity", `A regulator's inferred strength in each condition. It can differ from its own expression. ${DATA.unsigned}`],
      ["Switch", "An activity at which a parent's slope changes. Switches cut the conditions into contexts."],
      ["Direction", DIRECTION_NOTE],
    ].map((entry) => entry.map(say)))),
    read.length > 0 && card("What was read", bullets(read)),
    pair(card("Settings", listed(SUMMARY.settings)), card("Versions", listed(SUMMARY.versions))),
  ];
}
