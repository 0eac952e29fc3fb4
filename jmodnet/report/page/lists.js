// The views that the menu opens.

const STATUS = {
  converged: "The chains agree",
  "several modes": "The chains found several solutions",
  "not converged": "The chains have not converged",
  unchecked: "Convergence is unchecked",
};
const GRAPH_NOTE = "A circle is a module, sized by its members and labelled by its top term or, in italics, some members. " +
  "Arrows come from parents of probability 0.5 or more, and are thicker when surer. Click a shape to open it.";
const DIRECTION_NOTE = "Moving with or against a regulator compares levels only, and does not say that it turns a target up or down: " +
  "among genes, a repressor often rises with its targets.";
const more = (href, text) => html("p", {}, html("a", { href }, `${text} →`));
const sentence = (text) => text[0].toUpperCase() + text.slice(1).replaceAll("_", " ");
const partOf = (name, rows) => (rows.length < DATA.totals[name]
  ? ` This page holds ${count(rows.length)} of the ${count(DATA.totals[name])} rows of ${name}.tsv.` : "");

function verdictCard(...rest) {
  const [first, ...others] = CHECKS.verdict.replace(/\. (?=[A-Z])/g, ".\n").split("\n");
  const flags = (text) => text.split(/(--[a-z-]+)/).map((part, i) => (i % 2 ? html("code", {}, part) : part));
  const warnings = SUMMARY.warnings.map((text) => [html("b", {}, "Warning: "), flags(text)]);
  return html("section", { class: CHECKS.status === "converged" ? "card verdict good" : "card verdict" },
    html("h2", {}, STATUS[CHECKS.status]), html("p", {}, flags(first)), bullets([...others.map(flags), ...warnings]), rest);
}

function overview() {
  const active = RANKED.filter((regulator) => regulator.modules);
  const { bound, unbound, rate } = SUMMARY.expected_fdr;
  const network = HAS_NETWORK ? `a network of ${counted(SUMMARY.network_links, "link")}` : "no network";
  return [
    heading("", "Module network", "", `From ${counted(SUMMARY.nodes, "node")} in ${counted(SUMMARY.conditions, "condition")}, ` +
      `${counted(SUMMARY.candidates, "candidate regulator")} and ${network}.`),
    tiles([
      [count(MODULES.length), "modules of nodes that move together", "#/modules"],
      [count(active.length), "regulators that drive a module", "#/regulators"],
      [count(bound.links + unbound.links), `links at a model-expected FDR of ${percent(rate)}`, "#/links"],
      TERMS.length && [count(MODULES.filter((module) => module.top_term).length), "modules enriched for a term", "#/terms"],
    ]),
    verdictCard(more("#/diagnostics", "Diagnostics")),
    card("Leading modules and their strongest parents", graphFigure("best links"), note(GRAPH_NOTE, " ", DIRECTION_NOTE)),
    pair(
      card("Modules with the best links", moduleTable("best", DATA.ranked.map((name) => MODULES.find((module) => module.name === name)), { brief: true }), more("#/modules", "All modules")),
      card("Regulators by fan-out", regulatorTable("leading", active.slice(0, 10), { brief: true, empty: "No regulator drives a module." }),
        more("#/regulators", "All regulators"))),
  ];
}

const modulesView = () => [
  heading("", "Modules", "", "A module is a set of nodes that move together and share their parents: the regulators that drive them."),
  card("", moduleTable("modules", MODULES, { size: 25 })),
];

const regulatorsView = () => [
  heading("", "Regulators", "", "Every candidate, ranked by fan-out: the number of nodes in the modules that it drives."),
  card("", regulatorTable("regulators", RANKED, { size: 25 })),
];

function linksView() {
  const { bound, unbound, rate } = SUMMARY.expected_fdr;
  const passing = (kind, where) => `${counted(kind.links, "link")} ${where}` +
    (kind.links ? ` (probability ≥ ${fixed(kind.min_probability)})` : "");
  const passes = HAS_NETWORK ? `${passing(bound, "in your network")} and ${passing(unbound, "outside it")}` : passing(unbound, "in all");
  return [
    heading("", "Links", "", "Pairs of a regulator and a target, best score first. The members of a module get much the same " +
      `probability, so choose among them by score.${partOf("links", LINKS)}`),
    card("", linkTable("links", LINKS, null, 25),
      note(`A model-expected false discovery rate (FDR) of ${percent(rate)} passes ${passes}. ` +
        "That rate is the model's own expectation, and no measured error rate. ", DIRECTION_NOTE)),
  ];
}

const termsView = () => [
  heading("", "Enriched terms", "", "Terms that a module holds more often than chance would give (hypergeometric test against " +
    `all analysed nodes, Bonferroni p < 0.05).${partOf("enrichment", ENRICHMENT)}`),
  card("", enrichmentTable("enrichment", ENRICHMENT.filter(isEnriched), null,
    { size: 25, withParents: true, empty: "No module is enriched for a term." })),
];

const graphView = () => [
  heading("", "Module graph", "", "Which regulators drive which modules. Each regulator's own page draws its neighbourhood."),
  card("", graphFigure("size"), note(GRAPH_NOTE, " ", DIRECTION_NOTE)),
  card("Motifs", note("In a feed-forward loop the regulator drives the partner, and both drive the module. In feedback the two " +
    `drive each other. In autoregulation the regulator drives its own module.${partOf("motifs", MOTIFS)}`), motifTable(MOTIFS)),
];

function diagnosticsView() {
  const plain = (name, rows, columns) => table(name, rows, columns, { brief: true, size: 30, empty: "Not available for this fit." });
  const number = (title, key, format = two) => numberColumn(title, (row) => row[key], format);
  const { top_links: top, top_links_compared: compared, links, modules, modules_within_chain: along } = CHECKS.agreement;
  const three = (value) => fixed(value, 3);
  return [
    heading("", "Diagnostics"),
    verdictCard(),
    tiles([
      known(top) && [percent(top), `of the best ${count(compared)} links are shared by two halves of the chains`],
      known(links) && [percent(links), "of the links that one chain supports are supported by another"],
      known(modules) && [fixed(modules), "agreement on modules between chains (adjusted Rand index)"],
      known(along) && [fixed(along), "agreement on modules along one chain, from first draw to last"],
    ]),
    card("Traces", note("One line for each chain, after warm-up. Lines that overlap and stay level have converged; " +
      "parallel lines are different solutions."), figure("traces", drawTraces)),
    pair(
      card("Convergence", note("R-hat near 1 means that the chains agree. A dash means unknown."), plain("traces", CHECKS.traces, [
        textColumn("Quantity", (row) => DATA.quantities[row.quantity] ?? row.quantity),
        number("R-hat", "r_hat"), number("Bulk ESS", "ess_bulk", count), number("Tail ESS", "ess_tail", count),
        textColumn("State", (row) => row.state)])),
      card("Refit at the consensus", note("The chains that give the programs their intervals."), plain("refit", CHECKS.refit, [
        textColumn("Parameter", (row) => row.parameter), number("Edges settled", "converged", percent),
        number("Worst R-hat", "max_r_hat"), number("Least ESS", "min_ess_bulk", count)])),
      card("Moves", plain("moves", CHECKS.moves, [
        textColumn("Move", (row) => sentence(row.move.replace("hmc", "HMC"))), number("Proposed", "proposed", count),
        number("Accepted", "rate", (rate) => (known(rate) ? `${fixed(100 * rate, 1)}%` : "–"))])),
      card("Posterior predictive check", note("Your data beside data simulated from the fit."), plain("predictive", CHECKS.predictive, [
        textColumn("Statistic", (row) => sentence(row.statistic)), number("Yours", "observed", three),
        number("Simulated", "replicated", three), number("Fits", "fits", yesNo)]))),
    card("Keep in mind", bullets(SUMMARY.notices)),
  ];
}

function methodsView() {
  const { understood = [], dropped = {} } = SUMMARY.input;
  const read = [...understood, ...Object.entries(dropped).map(([kind, n]) => `Left out ${kind.replaceAll("_", " ")}: ${count(n)}.`)];
  const listed = (entries) => definitions(Object.entries(entries).map(([name, value]) => [name, String(value ?? "automatic")]));
  return [
    heading("", "Methods"),
    card("For a manuscript", html("p", { class: "prose" }, DATA.methods), copyButton("Copy", () => DATA.methods)),
    card("Words", definitions([
      ["Node", "One row of your data, such as a gene or an account."],
      ["Condition", "One column of your data, such as a sample or a day."],
      ["Module", "Nodes that move together and share their parents. Modules are numbered by size."],
      ["Parent", "A regulator that drives a module in the model: a transcription factor, say, or an account that others follow."],
      ["Activity", "A regulator's inferred strength in each condition. It can differ from its measured level."],
      ["Switch", "An activity at which a parent's slope changes. Switches cut the conditions into contexts."],
      ["Probability", `${HELP.links.probability}.`],
      ["Score", `${HELP.links.score}.`],
      ["Direction", DIRECTION_NOTE],
    ])),
    read.length > 0 && card("What was read", bullets(read)),
    pair(card("Settings", listed(SUMMARY.settings)), card("Versions", listed(SUMMARY.versions))),
  ];
}
