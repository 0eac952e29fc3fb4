// The graph and the programs, with their controls. Python has laid out every choice.

// `choices` hold, for each drawing, its value of every menu; `titles` name the menus.
function chosenFigure(name, titles, choices, defaults = choices[0][0]) {
  const menus = titles.map((title, i) => ({ title, key: title.toLowerCase(), options: [...new Set(choices.map(([values]) => values[i]))] }));
  const chosen = (i) => menus[i].options.find((option) => option === recalled(menus[i].key)) ?? defaults[i];
  const left = soft();
  function draw() {
    const [, drawing] = choices.find(([values]) => values.every((value, i) => value === chosen(i)));
    left.textContent = drawing[0].match(/\d+ of \d+ edges(?=\)$)/)?.[0] ?? ""; // the title says what was left out
    return paint(drawing);
  }
  return figure(name, draw, (redraw) => [menus.map(({ title, key, options }, i) =>
    options.length > 1 && menu(title, options, chosen(i), (value) => { remember({ [key]: value }); redraw(); })), left]);
}

const graphFigure = (order) =>
  chosenFigure("graph", ["Modules", "Chosen by", "Parents of each"], DATA.graphs, ["up to 20", order, "all that fit"]);

function neighbourhoodFigure(regulator) {
  const choices = DATA.around[regulator.index];
  return choices ? chosenFigure("modules", ["Modules"], choices)
    : note("This page leaves out this drawing. ", html("code", {}, "jmodnet plot --regulator"), " draws it.");
}

const blocksOf = (module) => DATA.programs[module.index].sheets[0][1].at(-1);

// The conditions by falling and by rising value, each with its context if there are several `blocks`.
function extremeCards(title, values, help, blocks = []) {
  return pair([["Highest in", "highest", -1], ["Lowest in", "lowest", 1]].map(([heading, name, order]) =>
    card(heading, table(name, range(values.length).sort((a, b) => order * (values[a] - values[b])), [
      textColumn("Condition", "condition", (c) => CONDITIONS[c]),
      numberColumn(title, "value", (c) => values[c], two, { help }),
      blocks.length > 1 && textColumn("Context", "context", (c) => "abcdefgh"[blocks.findIndex(([columns]) => columns.includes(c))]),
    ], { size: 8, brief: true }), thinned() && note(thinned()))));
}

function programCard(module) {
  const { logic, drawn, sheets } = DATA.programs[module.index];
  const rest = module.driving.filter((edge) => !drawn.includes(edge.regulator.id));
  return card("Program", html("p", {}, logic), drawn.length > 0 && note(DATA.unsigned), chosenFigure("program", ["Rows"], sheets),
    note("Point at a cell or tap it for its condition and value, or move to the map with Tab and use the arrow keys.", thinned()),
    rest.length > 0 && note("Weaker drivers, not drawn: ", chips(rest, parentChip, 12), rest.length > 12 && soft(" in the table below")));
}

const thinned = () => (CONDITIONS.length < SUMMARY.conditions
  ? ` This page holds ${count(CONDITIONS.length)} evenly spaced conditions of ${count(SUMMARY.conditions)}.` : "");
