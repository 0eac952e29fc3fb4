// The graph and the programs, with their controls. Python has laid out every choice.

// `choices` hold, for each drawing, its value of every menu; `titles` name the menus.
function chosenFigure(name, titles, choices, chosen) {
  const draw = () => paint(choices.find(([values]) => values.every((value, i) => value === chosen[i]))[1]);
  return figure(name, draw, (redraw) => titles.map((title, i) => {
    const options = [...new Set(choices.map(([values]) => values[i]))];
    return options.length > 1 && menu(title, options, chosen[i], (value) => { chosen[i] = value; redraw(); });
  }));
}

const graphFigure = (order) =>
  chosenFigure("module_graph", ["Modules", "Chosen by", "Parents of each"], DATA.graphs, ["up to 20", order, "a few"]);

function neighbourhoodFigure(regulator) {
  const choices = DATA.neighbourhoods[regulator.index];
  return choices ? chosenFigure("neighbourhood", ["Modules"], choices, [...choices[0][0]])
    : note("This page draws the leading regulators only. jmodnet plot --regulator draws any.");
}

function contextTable(module, order) {
  const profile = profileOf(module), blocks = DATA.programs[module.index].sheets[0][1].at(-1);
  const rows = blocks.flatMap(([columns], i) => columns.map((c) => ({ c, letter: "abcdefgh"[i] })));
  return table(`${module.name}_conditions`, rows.sort((a, b) => order * (profile[a.c] - profile[b.c])), [
    textColumn("Condition", (row) => CONDITIONS[row.c]),
    blocks.length > 1 && textColumn("Context", (row) => row.letter),
    numberColumn("Module mean", (row) => profile[row.c], two, "The mean of the members' z-scores"),
  ], { size: 8, brief: true });
}

function programCard(module) {
  const { logic, drawn, sheets } = DATA.programs[module.index];
  const rest = module.likely.filter((edge) => !drawn.includes(edge.regulator.id));
  return card("Program", html("p", {}, logic), chosenFigure(module.name, ["Rows"], sheets, [...sheets[0][0]]),
    note("Point at a cell for its condition and value.", thinned()),
    rest.length > 0 && note("Weaker parents, not drawn: ", chips(rest, parentChip, 12), rest.length > 12 && soft(" in the table below")));
}

const thinned = () => (CONDITIONS.length < SUMMARY.conditions
  ? ` This page holds ${count(CONDITIONS.length)} evenly spaced conditions of ${count(SUMMARY.conditions)}.` : "");
