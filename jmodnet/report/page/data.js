// Turn the columns that payload.py wrote into objects that refer to each other.

const DATA = JSON.parse(document.getElementById("data").textContent);
const SUMMARY = DATA.summary, CHECKS = SUMMARY.diagnostics, CONDITIONS = DATA.conditions;
const HAS_NETWORK = SUMMARY.network_links > 0, TABLES = DATA.tables;

// Put a text of ours, which holds no name of the user's, in the words that the user chose.
const PLAIN_WORDS = new RegExp(`\\b(${Object.keys(DATA.words).join("|")})(?=s?\\b)`, "g");
const say = (text) => text.replace(PLAIN_WORDS, (word) => DATA.words[word]);
const CONFIDENT = `A link is confident if it passes a false discovery rate of ${percent(DATA.rate)}`;

function unpacked(column) {
  const text = atob(column.bytes), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const types = { i1: Int8Array, i2: Int16Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };
  const values = new types[column.type](bytes.buffer);
  return column.texts ? Array.from(values, (i) => column.texts[i] ?? "") : values;
}

// `refers` gives the list that each column of indexes points into. `held` are the columns that are not empty.
function records(columns, refers = {}) {
  let rows = null;
  const held = new Set();
  for (const [name, column] of Object.entries(columns)) {
    const values = unpacked(column), list = refers[name];
    rows ??= range(values.length).map((index) => ({ index }));
    rows.forEach((row, i) => (row[name] = list ? list[values[i]] : values[i]));
    if (rows.some((row) => !blank(row[name]))) held.add(name);
  }
  return Object.assign(rows, { held });
}

// The rows of one of the result's files, in which a node, a module or a regulator is its object.
const AXES = {};
function rowsOf(file) {
  const { columns, holds } = TABLES[file];
  const rows = records(columns, Object.fromEntries(Object.entries(holds).map(([name, axis]) => [name, AXES[axis]])));
  TABLES[file].held = rows.held;
  return rows;
}
const has = (file, key) => TABLES[file].held.has(key);

// A lone surrogate cannot stand in an address.
const address = (kind, key) => `#/${kind}/${readable(encodeURIComponent(key.replace(/\p{Cs}/gu, "?")))}`;
const fullName = (item) => (item.name === item.id ? item.id : `${item.name} (${item.id})`);

const NODES = (AXES.node = rowsOf("names"));
const MODULES = (AXES.module = rowsOf("module_table"));
const REGULATORS = (AXES.regulator = rowsOf("regulators"));
const byRank = (rows) => [...rows].sort((a, b) => a.rank - b.rank);
const RANKED = byRank(REGULATORS);
const TERMS = records(DATA.terms);
const [EDGES, LINKS, MOTIFS, ENRICHMENT, ASSOCIATES, NEW_TARGETS] = ["parents", "links", "motifs", "enrichment", "associates", "new_targets"].map(rowsOf);
const CONFIDENT_LINKS = LINKS.filter((row) => row.confident);
const isEnriched = (row) => row.p_bonferroni < 0.05;

for (const node of NODES) Object.assign(node, { id: node.node, node, href: address("node", node.node) });
for (const module of MODULES) {
  const name = `M${module.index + 1}`;
  Object.assign(module, { name, module, href: address("module", name), members: [], edges: [], consensus: [], driving: [] });
}
unpacked(DATA.candidates).forEach((i, r) => {
  const node = NODES[i], { id, name } = node, regulator = REGULATORS[r];
  Object.assign(regulator, { id, name, node, regulator, href: address("regulator", id), edges: [], consensus: [], driving: [] });
  Object.assign(node, { regulator, href: regulator.href });
});
// The nodes that have values. A regulator may have none.
const MEASURED = byRank(rowsOf("modules")).map((row) => Object.assign(NODES[row.index], row, { measured: true }));
for (const node of MEASURED) node.module?.members.push(node);
for (const row of ENRICHMENT) row.entry = TERMS[row.entry];
const ALONE = MEASURED.filter((node) => node.alone);
const HAS_NAMES = NODES.some((node) => node.name !== node.id);
for (const edge of EDGES) {
  for (const end of [edge.module, edge.regulator]) {
    end.edges.push(edge);
    if (edge.consensus) end.consensus.push(edge);
    if (edge.drives) end.driving.push(edge);
  }
}
for (const row of MOTIFS.slice(0, DATA.loops.length)) row.href = address("motif", String(row.index + 1));

const TERM_MEMBERS = unpacked(DATA.term_members);
TERMS.reduce((start, term) => {
  term.href = address("term", `${term.ontology}/${term.term}`);
  term.rows = TERM_MEMBERS.subarray(start, start + term.size);
  return start + term.size;
}, 0);
const membersOf = (term) => Array.from(term.rows, (i) => NODES[i]);

function matrix(column, steps = 1) {
  const values = unpacked(column), width = CONDITIONS.length;
  return ({ index }) => Array.from(values.subarray(index * width, (index + 1) * width), (x) => x / steps);
}
const valuesOf = matrix(DATA.values, DATA.z_steps); // of a node that is measured
const profileOf = matrix(DATA.profiles);
const activityOf = matrix(DATA.activity);
const lowerActivityOf = matrix(DATA.activity_lower), upperActivityOf = matrix(DATA.activity_upper);
