// A table that sorts, filters and saves all its rows, and draws one page of them.

const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

// A column has a title, `value(row)` to sort and save by, and perhaps `show(row)` and `help`.
const textColumn = (title, value, show, help) => ({ title, value, show, help, text: true });
const nameColumn = (...parts) => ({ ...textColumn(...parts), style: "tight" });
const numberColumn = (title, value, format, help) =>
  ({ title, value, show: (row) => format(value(row), row), help, style: "number" });

function sortedRows(rows, column, direction) {
  const values = rows.map(column.value);
  const blank = (value) => !known(value) || value === "";
  const distinct = column.text ? [...new Set(values)].sort(collator.compare) : [];
  const rank = new Map(distinct.map((value, i) => [value, i]));
  const keys = column.text ? values.map((value) => rank.get(value)) : values;
  return range(rows.length)
    .sort((a, b) => blank(values[a]) - blank(values[b]) || direction * (keys[a] - keys[b]) || 0)
    .map((i) => rows[i]);
}

function tsvCell(value) {
  if (!known(value)) return "";
  if (typeof value !== "string") return String(+(+value).toPrecision(4));
  // A leading apostrophe keeps a spreadsheet from running the text as a formula.
  const text = /^\s*[=+\-@]/.test(value) ? "'" + value : value;
  return /["\t\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// `filters` are [title, test] pairs, each a box to tick; `words(row)` adds to what a row matches.
function table(name, rows, allColumns, { size = 15, filters = [], words, empty = "None.", brief, tool } = {}) {
  if (!rows.length) return note(empty);
  const columns = allColumns.filter(Boolean);
  const active = new Set();
  let ordered = rows, shown = rows, page = 0, query = [];

  const body = html("tbody");
  const status = html("span", { class: "soft", "aria-live": "polite" });
  const turn = (step) => () => { page += step; draw(); };
  const back = html("button", { click: turn(-1) }, "Previous");
  const next = html("button", { click: turn(1) }, "Next");
  const headers = columns.map((column) => html("th", { class: column.style, title: column.help, scope: "col" },
    html("button", { click: () => sort(column) }, column.title)));

  function draw() {
    const first = page * size, part = shown.slice(first, first + size);
    body.replaceChildren(...part.map((row) => html("tr", {}, columns.map((column) =>
      html("td", { class: column.style }, (column.show || column.value)(row))))));
    status.textContent = shown.length
      ? `${count(first + 1)}–${count(first + part.length)} of ${count(shown.length)}`
      : "No row matches.";
    back.disabled = !page;
    next.disabled = first + size >= shown.length;
    back.hidden = next.hidden = shown.length <= size;
  }

  function matches(row) {
    const cells = columns.filter((column) => column.text).map((column) => column.value(row));
    const text = `${cells.join(" ")} ${words ? words(row) : ""}`.toLowerCase();
    return query.every((word) => text.includes(word));
  }

  function refresh() {
    shown = [...active, ...(query.length ? [matches] : [])].reduce((kept, test) => kept.filter(test), ordered);
    page = 0;
    draw();
  }

  function sort(column) {
    const header = headers[columns.indexOf(column)], before = header.getAttribute("aria-sort");
    const rising = before ? before === "descending" : column.text || column.rising;
    headers.forEach((each) => each.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", rising ? "ascending" : "descending");
    ordered = sortedRows(rows, column, rising ? 1 : -1);
    refresh();
  }

  function save() {
    const lines = [columns.map((c) => c.title), ...shown.map((row) => columns.map((c) => c.value(row)))];
    const text = lines.map((cells) => cells.map(tsvCell).join("\t") + "\n").join("");
    download(`${name}.tsv`, "text/tab-separated-values", text);
  }

  const box = html("input", {
    type: "search", placeholder: "Filter rows", "aria-label": `Filter ${name}`,
    input() { query = box.value.toLowerCase().split(/\s+/).filter(Boolean); refresh(); },
  });
  const ticks = filters.filter(Boolean).map(([title, test]) => html("label", {}, html("input", {
    type: "checkbox", change() { if (!active.delete(test)) active.add(test); refresh(); },
  }), " ", title));
  const long = rows.length > size;
  draw();
  return html("div", { "data-table": name },
    long && !brief && html("div", { class: "tools" }, box, ticks),
    html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, headers)), body)),
    (long || !brief) && html("div", { class: "tools" }, long && [status, back, next],
      html("span", { class: "push" }), tool, !brief && html("button", { click: save }, "Save as TSV")));
}
