// A module's program: the tree, the parents' activities, the heat map, and the links beside it.

const HEAT = [[33, 102, 172], [146, 197, 222], [247, 247, 247], [244, 165, 130], [178, 24, 43]];
const ACTIVITY = [[84, 39, 136], [178, 171, 210], [247, 247, 247], [253, 184, 99], [179, 88, 6]];
const HEAT_LIMIT = 2.5, NAMED_ROWS = 60;
const MAP_LEFT = 150, MAP_WIDTH = 860, CONTEXT_GAP = 8, ROW = 14;

function shade(scale, share) {
  const place = 2 * (Math.min(Math.max(share, -1), 0.9999) + 1), low = Math.floor(place);
  return scale[low].map((value, i) => Math.round(value + (place - low) * (scale[low + 1][i] - value)));
}

// Rows of shares from −1 to 1, as one image.
function picture(rows, scale, x, y, width, height) {
  const sheet = html("canvas", { width: rows[0].length, height: rows.length });
  const image = new ImageData(sheet.width, sheet.height);
  rows.flat().forEach((share, i) => image.data.set([...shade(scale, share), 255], 4 * i));
  sheet.getContext("2d").putImageData(image, 0, 0);
  const element = svg("image", { x, y, width, height, href: sheet.toDataURL(), preserveAspectRatio: "none" });
  element.style.imageRendering = "pixelated";
  return element;
}

function colourKey(x, y, scale, title, low, high) {
  const small = { "font-size": 11, fill: SOFT }, start = x + textWidth(title, 11) + 38;
  return [label(x, y, title, small), label(start - 5, y, low, { ...small, "text-anchor": "end" }),
    picture([range(41).map((i) => i / 20 - 1)], scale, start, y - 5, 90, 10), label(start + 95, y, high, small)];
}

// Give each context its stretch of the heat map, and return the contexts in order.
function placeContexts(tree) {
  const leaves = (branch) => (branch.columns ? [branch] : [...leaves(branch.low), ...leaves(branch.high)]);
  const contexts = leaves(tree), cell = (MAP_WIDTH - CONTEXT_GAP * (contexts.length - 1)) / CONDITIONS.length;
  let left = MAP_LEFT;
  contexts.forEach((context, i) => {
    Object.assign(context, { left, width: cell * context.columns.length, letter: "abcdefgh"[i] });
    context.x = MAP_LEFT + ((i + 0.5) * MAP_WIDTH) / contexts.length;
    left += context.width + CONTEXT_GAP;
  });
  return contexts;
}

const depthOf = (branch) => (branch.columns ? 0 : 1 + Math.max(depthOf(branch.low), depthOf(branch.high)));

function drawTree(branch, y, bottom) {
  const middle = { "text-anchor": "middle" };
  if (branch.columns) {
    const { x, left, width } = branch, colour = `rgb(${shade(HEAT, (0.6 * Math.max(-1, Math.min(1, branch.level))))})`;
    return { x, y: bottom, parts: [
      svg("path", { d: `M${x - 46},${bottom + 36} h92 L${left + width},${bottom + 58} H${left}z`, fill: "#e9edf1" }),
      svg("rect", { x: x - 50, y: bottom, width: 100, height: 36, rx: 6, fill: colour, stroke: LINE }),
      label(x, bottom + 11, `${branch.letter}: level ${branch.level > 0 ? "+" : ""}${fixed(branch.level)}`, { ...middle, "font-weight": "bold" }),
      label(x, bottom + 26, counted(branch.size, "condition"), { ...middle, "font-size": 11 }),
    ] };
  }
  const [low, high] = [branch.low, branch.high].map((side) => drawTree(side, y + 48, bottom));
  const x = (low.x + high.x) / 2, regulator = REGULATORS[branch.regulator];
  const name = shortened(regulator.name, 16), half = textWidth(name, 12, "bold") / 2 + 9, small = { "font-size": 11, fill: SOFT };
  return { x, y: y - 11, parts: [
    svg("path", { d: `M${low.x},${low.y} V${y} H${high.x} V${high.y}`, fill: "none", stroke: "#8793a0", "stroke-width": 1.3 }),
    label(low.x - 5, y + 18, `< ${fixed(branch.at)}`, { ...small, "text-anchor": "end" }),
    label(low.x + 5, y + 18, "low", small),
    label(high.x - 5, y + 18, "high", { ...small, "text-anchor": "end" }),
    label(high.x + 5, y + 18, `≥ ${fixed(branch.at)}`, small),
    svg("a", { href: regulator.href },
      svg("rect", { x: x - half, y: y - 11, width: 2 * half, height: 22, rx: 6, fill: "#16324a" }),
      label(x, y, name, { ...middle, fill: "#fff", "font-weight": "bold" })),
    low.parts, high.parts,
  ] };
}

// `rows` have a name, values and a limit at which the colour is full.
function heatRows(rows, contexts, scale, y, height, unit) {
  return contexts.filter(({ columns }) => columns.length).map(({ columns, left, width }) => {
    const shares = rows.map(({ values, limit }) => columns.map((c) => values[c] / limit));
    return withTip(picture(shares, scale, left, y, width, height), (across, down) => {
      const row = rows[Math.floor(down * rows.length)], c = columns[Math.floor(across * columns.length)];
      return `${row.name}\n${CONDITIONS[c]}\n${unit} ${fixed(row.values[c])}`;
    });
  });
}

const rowName = (y, text, href, attributes) => svg("a", { href },
  label(MAP_LEFT - 8, y, shortened(text, 21), { "text-anchor": "end", "font-size": 11, ...attributes }));

function drawLevels(module, contexts, y, height) {
  const profile = profileOf(module), limit = Math.max(largest(profile.map(Math.abs)), 0.1), zero = y + height / 2;
  return contexts.map(({ columns, left, width }) => {
    const step = width / columns.length, ground = svg("rect", { x: left, y, width, height, fill: "#f5f7f9" });
    const bars = columns.map((c, i) => `M${left + i * step},${zero} v${(-profile[c] / limit) * height / 2} h${step} V${zero}z`);
    return withTip(svg("g", {}, ground, svg("path", { d: bars.join(""), fill: "#5f7285" })), (across) => {
      const c = columns[Math.floor(across * columns.length)];
      return c === undefined ? "" : `${CONDITIONS[c]}\nModule mean ${fixed(profile[c])}`;
    });
  });
}

function drawLinked(parents, nodes, y, rowHeight) {
  return parents.map(({ regulator }, j) => {
    const x = MAP_LEFT + MAP_WIDTH + 16 + 20 * j, gap = rowHeight > 6 ? 1.5 : 0;
    const marks = nodes.map((node, i) => (regulator.linked.has(node)
      ? `M${x + 1.5},${y + i * rowHeight + gap} h11 v${rowHeight - 2 * gap} h-11z` : ""));
    return [
      label(0, 0, shortened(regulator.name, 15), { "font-size": 11, transform: `translate(${x + 7},${y - 5}) rotate(-60)` }),
      svg("rect", { x, y, width: 14, height: rowHeight * nodes.length, fill: "#f0f3f6" }),
      svg("path", { d: marks.join(""), fill: INK }),
    ];
  });
}

function drawProgram(module, { parents, tree }, allNames) {
  const contexts = placeContexts(tree), depth = depthOf(tree), nodes = module.members, parts = [];
  let y = 22;
  if (depth) {
    parts.push(drawTree(tree, 14, 48 * depth).parts);
    y = 48 * depth + 60;
  } else {
    const order = parents.length ? `activity of ${shortened(parents[0].regulator.name, 40)}` : "module mean";
    parts.push(label(MAP_LEFT, 9, `Conditions, by rising ${order} →`, { fill: SOFT }));
  }
  for (const { regulator } of parents) {
    const values = activityOf(regulator), limit = HEAT_LIMIT * Math.sqrt(sum(values.map((x) => x * x)) / values.length) || 1;
    parts.push(heatRows([{ name: regulator.name, values, limit }], contexts, ACTIVITY, y, 16, "Activity"),
      rowName(y + 8, regulator.name, regulator.href, { "font-weight": "bold" }));
    y += 18;
  }
  parts.push(drawLevels(module, contexts, y + 6, 56), rowName(y + 34, "Module mean", null, { fill: SOFT }));
  y += 70;

  const named = allNames || nodes.length <= NAMED_ROWS;
  const rowHeight = named ? (nodes.length < 12 ? 20 : ROW) : 420 / nodes.length, height = rowHeight * nodes.length;
  const rows = nodes.map((node) => ({ name: fullName(node), values: valuesOf(node), limit: HEAT_LIMIT }));
  parts.push(heatRows(rows, contexts, HEAT, y, height, "z-score"), named
    ? nodes.map((node, i) => rowName(y + (i + 0.5) * rowHeight, node.name, node.href))
    : rowName(y + height / 2, counted(nodes.length, "node"), null, { fill: SOFT }));
  if (HAS_NETWORK) parts.push(drawLinked(parents, nodes, y, rowHeight));
  y += height + 6;

  if (CONDITIONS.length <= 60) {
    parts.push(contexts.map(({ columns, left, width }) => columns.map((c, i) => label(0, 0, shortened(CONDITIONS[c], 24), {
      "text-anchor": "end", "font-size": 10, fill: SOFT,
      transform: `translate(${left + ((i + 0.5) * width) / columns.length},${y}) rotate(-90)`,
    }))));
    y += largest(CONDITIONS.map((name) => textWidth(shortened(name, 24), 10)));
  }
  y += 18;
  parts.push(colourKey(MAP_LEFT, y, HEAT, "Members' z-score", fixed(-HEAT_LIMIT, 1), `+${HEAT_LIMIT}`));
  if (parents.length) parts.push(colourKey(MAP_LEFT + 310, y, ACTIVITY, "Parents' activity", "low", "high"));
  if (parents.length && HAS_NETWORK) {
    parts.push(svg("rect", { x: MAP_LEFT + 620, y: y - 5, width: 11, height: 11, fill: INK }),
      label(MAP_LEFT + 638, y, "Your network links the parent to the member", { "font-size": 11, fill: SOFT }));
  }
  return canvas(1160, y + 12, `Program of ${module.name}`, parts);
}

function contextTable(module, tree, order) {
  const profile = profileOf(module), contexts = placeContexts(tree);
  const rows = contexts.flatMap(({ columns, letter }) => columns.map((c) => ({ c, letter })));
  return table(`${module.name}_conditions`, rows.sort((a, b) => order * (profile[a.c] - profile[b.c])), [
    textColumn("Condition", (row) => CONDITIONS[row.c]),
    contexts.length > 1 && textColumn("Context", (row) => row.letter),
    numberColumn("Module mean", (row) => profile[row.c], two, "The mean of the members' z-scores"),
  ], { size: 8, brief: true });
}

function programCard(module, program) {
  let allNames = false;
  const rest = module.likely.filter((edge) => !program.parents.includes(edge));
  return card("Program", html("p", {}, program.logic),
    figure(module.name, () => drawProgram(module, program, allNames), (redraw) => [
      module.members.length > NAMED_ROWS && html("label", {},
        html("input", { type: "checkbox", change() { allNames = !allNames; redraw(); } }), " name every row"),
      soft("Point at a cell for its condition and value.", thinned()),
    ]),
    rest.length > 0 && note("Weaker parents, not drawn: ", chips(rest, parentChip, 12), rest.length > 12 && soft(" in the table below")));
}

const thinned = () => (CONDITIONS.length < SUMMARY.conditions
  ? ` This page holds ${count(CONDITIONS.length)} evenly spaced conditions of ${count(SUMMARY.conditions)}.` : "");
