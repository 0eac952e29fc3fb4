// Turn the columns that payload.py wrote into objects that refer to each other.

const DATA = JSON.parse(document.getElementById("data").textContent);
const SUMMARY = DATA.summary, CHECKS = SUMMARY.diagnostics, CONDITIONS = DATA.conditions;
const HAS_NETWORK = SUMMARY.network_links > 0, HAS_CONFIDENCE = "confidence" in DATA.links;

// Put a text of ours, which holds no name of the user's, in the words that the user chose.
const PLAIN_WORDS = new RegExp(`\\b(${Object.keys(DATA.words).join("|")})(?=s?\\b)`, "g");
const say = (text) => text.replace(PLAIN_WORDS, (word) => DATA.words[word]);
const CONFIDENT = `A link is confident if it is among the best links, of which the model expects at most ${percent(DATA.rate)} to be false`;

function unpacked(column) {
  const text = atob(column.bytes), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const types = { i1: Int8Array, i2: Int16Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };
  const values = new types[column.type](bytes.buffer);
  return column.texts ? Array.from(values, (i) => column.texts[i] ?? "") : values;
}

// `refers` gives the list that each column of indexes points into.
function records(columns, refers = {}) {
  let rows = null;
  for (const [name, column] of Object.entries(columns)) {
    const values = unpacked(column), list = refers[name];
    rows ??= range(values.length).map((index) => ({ index }));
    rows.forEach((row, i) => (row[name] = list ? list[values[i]] : values[i]));
  }
  return rows;
}

// A lone surrogate cannot stand in an address.
const address = (kind, key) => `#/${kind}/${encodeURIComponent(key.replace(/\p{Cs}/gu, "?"))}`;
const fullName = (item) => (item.name === item.id ? item.id : `${item.name} (${item.id})`);

const DIRECTIONS = DATA.directions.map(([key, side, words]) => ({ key, side, words }));
const NODES = records(DATA.names);
const MODULES = records(DATA.modules);
const REGULATORS = records(DATA.regulators, { node: NODES });
const RANKED = [...REGULATORS].sort((a, b) => a.rank - b.rank);
const TERMS = records(DATA.terms);
const REFERS = {
  node: NODES, target: NODES, regulator: REGULATORS, partner: REGULATORS,
  module: MODULES, runner_up: MODULES, sign: DIRECTIONS, term: TERMS,
};
const EDGES = records(DATA.parents, REFERS);
const LINKS = records(DATA.links, REFERS);
const CONFIDENT_LINKS = LINKS.filter((row) => row.confident);
const MOTIFS = records(DATA.motifs, REFERS);
const ENRICHMENT = records(DATA.enrichment, REFERS);
const HAS_NAMES = NODES.some((node) => node.name !== node.id);
const HAS_DESCRIPTIONS = NODES.some((node) => node.description);
const isEnriched = (row) => row.p_bonferroni < 0.05;

for (const node of NODES) node.href = address("node", node.id);
for (const module of MODULES) {
  Object.assign(module, { href: address("module", module.name), members: [], edges: [], driving: [] });
}
for (const regulator of REGULATORS) {
  const { id, name } = regulator.node;
  Object.assign(regulator, { id, name, href: address("regulator", id), edges: [], driving: [] });
  Object.assign(regulator.node, { regulator, href: regulator.href });
}
for (const { node, index, ...membership } of records(DATA.members, REFERS)) {
  membership.module.members.push(Object.assign(node, membership));
}
for (const edge of EDGES) {
  for (const end of [edge.module, edge.regulator]) {
    end.edges.push(edge);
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
const valuesOf = matrix(DATA.values, DATA.z_steps); // of a node that has a module
const profileOf = matrix(DATA.profiles);
const activityOf = matrix(DATA.activity);
const lowerActivityOf = matrix(DATA.activity_lower), upperActivityOf = matrix(DATA.activity_upper);
