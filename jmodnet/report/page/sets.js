// The views of a set of nodes, a term's or a pasted list: which regulators and modules hold more of it than chance gives.

const LOG_FACTORIALS = [0];
for (let n = 1; n <= SUMMARY.nodes; n++) LOG_FACTORIALS.push(LOG_FACTORIALS[n - 1] + Math.log(n));
const logChoose = (n, k) => LOG_FACTORIALS[n] - LOG_FACTORIALS[k] - LOG_FACTORIALS[n - k];

// The hypergeometric chance that `drawn` of the analysed nodes hold at least `overlap` of `marked` ones.
function upperTail(overlap, marked, drawn) {
  let tail = 0;
  for (let k = overlap; k <= Math.min(marked, drawn); k++) {
    tail += Math.exp(logChoose(marked, k) + logChoose(SUMMARY.nodes - marked, drawn - k) - logChoose(SUMMARY.nodes, drawn));
  }
  return Math.min(tail, 1);
}

// `held` maps each of the `tested` things that holds some of the `marked` nodes to them.
function overlapTable(name, held, marked, tested, sizeOf, columns) {
  const rows = [...held].map(([item, { length: overlap }]) => ({ item, overlap, p: upperTail(overlap, marked, sizeOf(item)) }));
  const [first, ...rest] = columns;
  return table(name, rows.sort((a, b) => a.p - b.p), [first,
    numberColumn("Corrected p", "p_bonferroni", (row) => Math.min(1, row.p * tested), tiny,
      { rising: true, help: `The chance of so large an overlap (hypergeometric test), times the ${count(tested)} that were tested` }),
    numberColumn("Overlap", "overlap", (row) => row.overlap, (n, row) => `${count(n)} of its ${count(sizeOf(row.item))}`,
      { saved: (row) => ({ overlap: row.overlap, size: sizeOf(row.item) }) }),
    numberColumn("Fold", "fold", (row) => (row.overlap * SUMMARY.nodes) / (marked * sizeOf(row.item)), (fold) => fixed(fold, 1), { help: HELP.enrichment.fold }),
    ...rest], { size: 8 });
}

// A term's modules were tested by the fit, and come as `tested`.
function setCards(nodes, tested) {
  const marked = new Set(nodes.filter((node) => node.measured));
  const byRegulator = grouped(CONFIDENT_LINKS.filter((row) => marked.has(row.target)), (row) => [row.regulator]);
  const sizes = grouped(CONFIDENT_LINKS, (row) => [row.regulator]), item = (row) => row.item;
  const regulators = card("Regulators with confident targets among them", overlapTable("by_regulator", byRegulator, marked.size, sizes.size,
    (regulator) => sizes.get(regulator).length, [nodeColumn("Regulator", "regulator", (row) => row.item.node)]));
  return [
    tested ? [tested, regulators] : pair(regulators,
      card("Modules that hold them", overlapTable("by_module", grouped(marked, (node) => (node.module ? [node.module] : [])), marked.size, MODULES.length,
        (module) => module.size, [moduleColumn("Module", item), labelColumn(item)]))),
    card("Nodes", nodeTable("members", [...marked])),
  ];
}

const termView = (term) => [
  heading(term.ontology || "Term", term.name, term.name === term.term ? "" : term.term, `It annotates ${counted(term.size, "analysed node")}.`),
  setCards(membersOf(term), card("Modules", note("Those with p ≤ 0.05. A module is enriched if the Bonferroni value is below 0.05."),
    enrichmentTable("enriched", ENRICHMENT.filter((row) => row.entry === term), "term",
      { size: 10, withParents: true, empty: "No module holds more of it than chance gives." }))),
];

function listView(text) {
  const { nodes, missing, ambiguous } = lookUp(text);
  const sought = missing.map((name) => html("a", { href: address("search", name) }, name));
  return [
    heading("Your list", counted(nodes.length, "node"), "", missing.length && ["Not in the data: ", joined(sought, ", "), "."],
      ...ambiguous.map(([name, meant]) => [`Left out ${name}, which names several: `, joined(meant.map((node) => link(node, fullName(node))), ", "), "."])),
    setCards(nodes),
  ];
}
