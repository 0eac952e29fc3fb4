// Find things by name: exactly, in a pasted list, or nearly.

const namesOf = (item) => (item.term ? [item.term, item.name] : [item.id, item.name, item.module_name, ...(item.aliases?.split("|") ?? [])]).filter(Boolean);
let nameIndexes = null;

// All that a name can mean. An id as it is written comes first, then an id, a name or an alias in any case.
function named(name) {
  nameIndexes ??= [
    (item) => [item.id], (item) => [item.id?.toLowerCase()], (item) => [item.name.toLowerCase()], (item) => item.aliases?.toLowerCase().split("|") ?? [],
  ].map((keysOf) => grouped([...NODES, ...MODULES], (item) => new Set(keysOf(item).filter(Boolean))));
  const [exact, ...loose] = nameIndexes;
  return exact.get(name) ?? loose.map((index) => index.get(name.toLowerCase())).find(Boolean) ?? [];
}

// Strip what a list in R, Python or a spreadsheet puts around a name.
const bare = (text) => text.trim().replace(/^(c\(|[\s"'“”‘’[({,;])+|[\s"'“”‘’\])},;]+$/g, "");

function lookUp(text) {
  const nodesOf = (name) => named(name).filter((item) => item.id);
  const read = (part) => [part.trim(), bare(part)].find((name) => nodesOf(name).length);
  const parts = text.split(/[,;\t\n]/).flatMap((part) => read(part) ?? part.split(/\s+/).map((word) => read(word) ?? bare(word)));
  const names = [...new Set(parts.filter(Boolean))], meaning = (test) => names.filter((name) => test(nodesOf(name).length));
  return {
    names,
    nodes: [...new Set(meaning((n) => n === 1).flatMap(nodesOf))],
    missing: meaning((n) => n === 0),
    ambiguous: meaning((n) => n > 1).map((name) => [name, nodesOf(name)]),
  };
}

// Two letters that are swapped are the commonest slip, and cost a little less than any other.
function editDistance(a, b) {
  const rows = [range(b.length + 1)];
  for (let i = 0; i < a.length; i++) {
    const above = rows[i], row = (rows[i + 1] = [i + 1]);
    for (let j = 0; j < b.length; j++) {
      const swap = i && j && a[i] === b[j - 1] && a[i - 1] === b[j] ? rows[i - 1][j - 1] + 0.9 : Infinity;
      row.push(Math.min(above[j + 1] + 1, row[j] + 1, above[j] + (a[i] !== b[j]), swap));
    }
  }
  return rows[a.length][b.length];
}

// The entries whose words begin as those of the query do, then those whose name is a slip or two away.
function nearly(query, entries) {
  const text = bare(query).toLowerCase(), slips = text.length > 3 ? 2 : 1;
  const stems = text.split(/\s+/).filter((word) => word.length > 3).map((word) => word.slice(0, Math.max(4, word.length - 3)));
  const cost = ({ keys, text: all }) => {
    const lacking = stems.filter((stem) => !all.includes(stem)).length;
    const distances = keys.filter((key) => Math.abs(key.length - text.length) <= slips).map((key) => editDistance(key, text));
    const byWords = lacking < stems.length ? 1.5 + 2 * lacking - keys.some((key) => stems.every((stem) => key.includes(stem))) / 4 : Infinity;
    return smallest([byWords, ...distances.filter((distance) => distance <= slips)]);
  };
  const near = entries.map((entry) => [cost(entry), entry]).filter(([each]) => each < Infinity).sort(([a], [b]) => a - b);
  return near.filter(([each]) => each <= near[0][0] + 1).map(([, entry]) => entry);
}
