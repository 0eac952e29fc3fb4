// A table that sorts, filters and saves all its rows, and draws one page of them.

const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

// A column has a title, a `key` that names it in a saved file and in the address, and `value(row)` to
// sort by. It may have `show(row)`, `help`, and `saved(row)`: an object of the fields to save instead.
// `items(row)` gives the nodes or modules in a cell.
const textColumn = (title, key, value, more) => ({ title, key, value, text: true, ...more });
const nameColumn = (...parts) => ({ ...textColumn(...parts), style: "tight" });
const numberColumn = (title, key, value, format, more) =>
  ({ title, key, value, show: (row) => format(value(row), row), style: "number", ...more });

function sortedRows(rows, column, direction) {
  const values = rows.map(column.value);
  const distinct = column.text ? [...new Set(values)].sort(collator.compare) : [];
  const rank = new Map(distinct.map((value, i) => [value, i]));
  const keys = column.text ? values.map((value) => rank.get(value)) : values;
  return range(rows.length)
    .sort((a, b) => blank(values[a]) - blank(values[b]) || direction * (keys[a] - keys[b]) || 0)
    .map((i) => rows[i]);
}

// What a filter looks in: for each column of words, its distinct cells as they are shown, and each row's cell.
function wordIndex(rows, columns, holds) {
  const sources = columns.filter((column) => column.text);
  if (holds) sources.push({ value: (row) => row, items: holds, show: () => "" });
  return sources.map(({ value, show = value, items = () => [] }) => {
    const places = new Map(), cells = [];
    const cellOf = Int32Array.from(rows, (row) => {
      const held = items(row), key = Array.isArray(held) ? value(row) : held;
      if (!places.has(key)) {
        const all = [held].flat(), shown = html("td", {}, show(row));
        const text = [...shown.childNodes].map((part) => part.textContent).join(" ").toLowerCase();
        places.set(key, cells.push({ items: all, text, names: all.flatMap(namesOf).join(" ").toLowerCase() }) - 1);
      }
      return places.get(key);
    });
    return { cells, cellOf };
  });
}

// Keep those of the rows `at` that hold a word. One that names something matches that, or the whole word, and no longer name.
function holding(at, word, index) {
  const items = new Set(named(word)), wanted = word.toLowerCase();
  const matches = items.size
    ? (cell) => cell.items.some((item) => items.has(item)) || (cell.text.includes(wanted) && cell.text.split(/[^\p{L}\p{N}_]+/u).includes(wanted))
    : (cell) => cell.text.includes(wanted) || cell.names.includes(wanted);
  const hits = index.map(({ cells, cellOf }) => [cells.map(matches), cellOf]).filter(([found]) => found.includes(true));
  return at.filter((i) => hits.some(([found, cellOf]) => found[cellOf[i]]));
}

function tsvCell(value) {
  if (!known(value)) return "";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "string") return String(+value.toPrecision(6));
  // A leading apostrophe keeps a spreadsheet from running the text as a formula.
  const text = /^\s*[=+\-@]/.test(value) ? "'" + value : value;
  return /["\t\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// A row of one of the result's files, with that file's columns.
function fileFields(file) {
  const { titles, holds } = TABLES[file], nameOf = (item) => item?.module_name ?? item?.name;
  const cell = (row, title) => {
    const value = row[title];
    if (!(title in holds)) return nameOf(row[title.replace(/_name$/, "")]);
    return holds[title] === "bool" ? Boolean(value) : holds[title] in AXES ? value?.id ?? value?.name : value;
  };
  return (row) => Object.fromEntries(titles.map((title) => [title, cell(row, title)]));
}

function saveTable(name, rows, columns, file) {
  const fields = file ? fileFields(file)
    : (row) => Object.assign({}, ...columns.map((column) => column.saved?.(row) ?? { [column.key]: column.value(row) }));
  const lines = [Object.keys(fields(rows[0])), ...rows.map((row) => Object.values(fields(row)))];
  download(name, "tsv", "text/tab-separated-values", lines.map((cells) => cells.map(tsvCell).join("\t") + "\n").join(""));
}

// Hold the columns at their present widths, so that no header moves when the rows change.
function freeze(element) {
  const headers = [...element.querySelectorAll("th")], widths = headers.map((each) => each.getBoundingClientRect().width);
  const whole = widths.reduce((a, b) => a + b);
  headers.forEach((header, i) => (header.style.width = `${(100 * widths[i]) / whole}%`));
  if (whole > element.parentNode.clientWidth + 1) element.style.width = `${whole}px`;
  element.classList.add("frozen");
}

addEventListener("resize", () => document.querySelectorAll("table.frozen").forEach((element) => {
  element.classList.remove("frozen");
  for (const part of [element, element.parentNode, ...element.querySelectorAll("th")]) Object.assign(part.style, { width: "", minHeight: "" });
}));

// `filters` are [key, title, test], each a box to tick. `holds(row)` adds to the items that a row matches.
// The rows of a `file` are saved with its columns, and others with those given here, `hidden` ones too.
function table(name, rows, allColumns, { size = 15, filters = [], holds, empty = "None.", brief, tool, file } = {}) {
  if (!rows.length) return note(say(empty));
  const saved = allColumns.filter(Boolean), columns = saved.filter((column) => !column.hidden), ticks = filters.filter(Boolean);
  const chosen = (what) => recalled(`${name}.${what}`), pageNow = () => Math.max(parseInt(chosen("page")) || 1, 1);
  let shown, page, index;
  const indexed = () => (index ??= wordIndex(rows, columns, holds));

  function choose(what, value) {
    if (!grid.classList.contains("frozen")) freeze(grid);
    // A short last page keeps its buttons in place. Fewer rows bring them up.
    grid.parentNode.style.minHeight = what === "page" ? `${grid.parentNode.offsetHeight}px` : "";
    remember({ [`${name}.page`]: "", [`${name}.${what}`]: value });
    if (what !== "page") select();
    draw();
  }

  function select() {
    const [key, order] = chosen("sort").split(" "), by = columns.find((column) => column.key === key);
    headers.forEach((header, i) => header.setAttribute("aria-sort", columns[i] !== by ? "none" : order === "up" ? "ascending" : "descending"));
    shown = chosen("filter").split(/\s+/).filter(Boolean).reduce((at, word) => holding(at, word, indexed()), range(rows.length)).map((i) => rows[i]);
    shown = ticks.filter(([tick]) => chosen(tick)).reduce((kept, [, , test]) => kept.filter(test), shown);
    if (by) shown = sortedRows(shown, by, order === "up" ? 1 : -1);
  }

  function draw() {
    page = Math.min(pageNow(), Math.ceil(shown.length / size) || 1);
    const first = (page - 1) * size, part = shown.slice(first, first + size);
    body.replaceChildren(...part.map((row) => html("tr", {}, columns.map((column) =>
      html("td", { class: column.style }, (column.show || column.value)(row))))));
    status.textContent = shown.length ? `${count(first + 1)}–${count(first + part.length)} of ${count(shown.length)}` : "No row matches.";
    back.setAttribute("aria-disabled", page === 1);
    next.setAttribute("aria-disabled", first + size >= shown.length);
    save.disabled = !shown.length;
  }

  function sort({ key, text, rising }) {
    const [before, order] = chosen("sort").split(" ");
    choose("sort", `${key} ${(before === key ? order !== "up" : text || rising) ? "up" : "down"}`);
  }

  const headers = columns.map((column) => html("th", { class: column.style, title: column.help && say(column.help), scope: "col" },
    html("button", { click: () => sort(column) }, say(column.title))));
  const body = html("tbody"), grid = html("table", {}, html("thead", {}, html("tr", {}, headers)), body);
  const status = html("span", { class: "soft", "aria-live": "polite" });
  const back = html("button", { click: () => page > 1 && choose("page", page - 1) }, "Previous");
  const next = html("button", { click: () => page * size < shown.length && choose("page", page + 1) }, "Next");
  const save = html("button", { click: () => saveTable(name, shown, saved, file) }, "Save as TSV");
  const box = html("input", {
    type: "search", placeholder: "Filter rows", "aria-label": "Filter rows", value: chosen("filter"),
    focus: () => setTimeout(indexed), input: () => choose("filter", box.value),
  });
  const boxes = ticks.map(([key, title]) => html("label", {}, html("input", {
    type: "checkbox", checked: Boolean(chosen(key)), change: (event) => choose(key, event.target.checked && "yes"),
  }), " ", title));
  const explained = columns.filter((column) => column.help).map((column) => [say(column.title), `${say(column.help)}.`]);
  const long = rows.length > size;
  select();
  draw();
  return html("div", { "data-table": name },
    long && !brief && html("div", { class: "tools" }, box, boxes),
    html("div", { class: "scroll" }, grid),
    (long || !brief) && html("div", { class: "tools" }, long && [status, back, next], html("span", { class: "push" }), tool, !brief && save),
    explained.length > 0 && html("details", {}, html("summary", {}, "What the columns mean"), definitions(explained)));
}
