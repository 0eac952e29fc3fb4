// The module graph: a circle for each module, a pill for each regulator, an arrow for each edge.

const GRAPH_WIDTH = 1160, MODULE_CHOICES = [6, 12, 20, 30, 50];
const signColour = (sign) => (sign > 0 ? ORANGE : sign < 0 ? BLUE : "#8793a0");

// The modules by size, or in the order in which the ranking of links reaches them from a parent.
// Those that have a parent come first, since only they are linked to anything.
function rankedModules(order) {
  const reached = new Set();
  for (const { regulator, target } of order === "links" ? LINKS : []) {
    if (reached.size === MODULE_CHOICES.at(-1)) break;
    const drives = target.module.likely.some((edge) => edge.regulator === regulator);
    if (drives && regulator.node !== target) reached.add(target.module);
  }
  return [...new Set([...reached, ...MODULES])].sort((a, b) => !a.likely.length - !b.likely.length);
}

const withParents = (modules, parents) =>
  ({ modules, edges: modules.flatMap((module) => module.likely.slice(0, parents)) });

// A regulator's strongest modules with their other parents, and the module that it belongs to.
function neighbourhood(regulator, number, parents) {
  const own = regulator.likely.slice(0, number);
  const home = regulator.node.module ? [regulator.node.module] : [];
  const modules = [...new Set([...own.map((edge) => edge.module), ...home])];
  const others = modules.flatMap((module) =>
    module.likely.filter((edge) => edge.regulator !== regulator).slice(0, parents - 1));
  const all = regulator.likely.filter((edge) => modules.includes(edge.module));
  return { modules, edges: [...all, ...others], focus: regulator };
}

function moduleBox(module, biggest) {
  const radius = Math.max(16, 32 * Math.sqrt(module.members.length / biggest));
  const lines = wrapped(module.label, 22, 3), half = largest([0, ...lines.map((text) => textWidth(text, 11))]) / 2;
  const width = 2 * Math.max(radius, half) + 24, height = 2 * radius + 13 * lines.length + 30;
  return { item: module, radius, lines, half, lift: 6.5 * lines.length, width, height };
}

function regulatorBox(regulator, focused) {
  const text = shortened(regulator.name, 20), half = textWidth(text, 12, "bold") / 2 + 9;
  return { item: regulator, text, half, focused, lift: 0, width: 2 * half + 36, height: 58 };
}

// Whether a point lies on a pill, or on a circle or its label.
function covers(box, [x, y]) {
  const dx = Math.abs(x - box.x), dy = y - box.y + box.lift;
  if (!box.radius) return dx < box.half + 1 && Math.abs(dy) < 12;
  const onLabel = dx < box.half + 2 && dy > box.radius && dy < box.radius + 2 * box.lift + 4;
  return onLabel || Math.hypot(dx, dy) < box.radius + 2;
}

// The points of an arc between two shapes: the flattest that stays clear of the others.
function route(from, to, boxes) {
  const x = from.x, y = from.y - from.lift, dx = to.x - x, dy = to.y - to.lift - y;
  const steps = Math.ceil(Math.hypot(dx, dy) / 3) + 1, others = boxes.filter((box) => box !== from && box !== to);
  let best = { cost: Infinity };
  for (const bend of [0.2, 0.45, -0.2, -0.45, 0.7, -0.7]) {
    const all = range(steps + 1).map((i) => i / steps)
      .map((t) => [x + t * dx - bend * t * (1 - t) * dy, y + t * dy + bend * t * (1 - t) * dx]);
    const points = all.slice(all.findLastIndex((p) => covers(from, p)) + 1, all.findIndex((p) => covers(to, p)));
    const hidden = points.filter((p) => p[1] < 0 || others.some((box) => covers(box, p))).length;
    if (hidden < best.cost) best = { cost: hidden, points: points.length > 2 ? points : all };
    if (!best.cost) break;
  }
  return best.points;
}

function arrow(points, colour, { width = 1.5, dashed, blunt } = {}) {
  const [x, y] = points.at(-1), before = points.at(-3), angle = Math.atan2(y - before[1], x - before[0]);
  const shaft = (blunt || dashed ? points : points.slice(0, -2)).map((point) => point.map((value) => value.toFixed(1)));
  return svg("g", {},
    svg("polyline", {
      points: shaft.join(" "), fill: "none", stroke: colour, "stroke-width": width,
      "stroke-dasharray": dashed && "3 4", opacity: 0.85,
    }),
    !dashed && svg("path", {
      d: blunt ? "M0,-7 v14 h-3 v-14z" : "M2,0 l-10,-4.5 v9z", fill: colour,
      transform: `translate(${x},${y}) rotate(${(angle * 180) / Math.PI})`,
    }));
}

function graphShape(box) {
  const { item, x } = box, y = box.y - box.lift, middle = { "text-anchor": "middle" };
  if (!box.radius) {
    return withTip(svg("a", { href: item.href },
      svg("rect", { x: x - box.half, y: y - 11, width: 2 * box.half, height: 22, rx: 6, fill: box.focused ? "#e69f00" : "#16324a" }),
      label(x, y, box.text, { ...middle, fill: box.focused ? "#000" : "#fff", "font-weight": "bold" })),
    `${fullName(item)}\nParent of ${counted(item.likely.length, "module")}`);
  }
  const halo = { stroke: "#fff", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" };
  return withTip(svg("a", { href: item.href },
    svg("circle", { cx: x, cy: y, r: box.radius, fill: item.top_term ? "#cfe7f5" : "#eef1f4", stroke: "#7d98ad" }),
    label(x, y, item.name, { ...middle, "font-size": 11 }),
    box.lines.map((text, i) => label(x, y + box.radius + 9 + 13 * i, text, {
      ...middle, ...halo, "font-size": 11, fill: item.top_term ? INK : SOFT, "font-style": item.top_term ? null : "italic",
    }))),
  `${item.name}, ${counted(item.members.length, "node")}\n${item.label}`);
}

function graphLegend(edges, dashed, y) {
  const used = DIRECTIONS.filter((sign) => edges.some((edge) => edge.sign === sign));
  const keys = used.map((sign) => [sign.words, signColour(sign.side)]);
  let x = 0;
  return [...keys, ...(dashed ? [["holds the regulator", "#8793a0", "3 4"]] : [])].map(([text, colour, dashes]) => {
    const start = x;
    x += textWidth(text) + 54;
    return [line(start, y, start + 24, y, { stroke: colour, "stroke-width": 2, "stroke-dasharray": dashes }),
      label(start + 30, y, text, { fill: SOFT })];
  });
}

function drawGraph({ modules, edges, focus }) {
  const regulators = new Set([...(focus ? [focus] : []), ...edges.map((edge) => edge.regulator)]);
  const biggest = largest(modules.map((module) => module.members.length));
  const boxes = [...modules.map((module) => moduleBox(module, biggest)),
    ...[...regulators].map((regulator) => regulatorBox(regulator, regulator === focus))];
  const place = new Map(boxes.map((box, i) => [box.item, i]));
  const homes = [...regulators].filter((regulator) => place.has(regulator.node.module));
  const pairs = [...edges.map((edge) => [edge.regulator, edge.module]), ...homes.map((r) => [r.node.module, r])]
    .map((ends) => ends.map((end) => place.get(end)));
  const area = 2.2 * sum(boxes.map((box) => box.width * box.height));
  const width = Math.min(GRAPH_WIDTH, Math.max(420, Math.sqrt(2.6 * area)));
  const height = Math.max(boxes.length > 2 ? 240 : 130, area / width);
  arrange(boxes, pairs, width, height);

  const arrows = pairs.map(([a, b], i) => {
    const edge = edges[i], points = route(boxes[a], boxes[b], boxes);
    if (!edge) return arrow(points, "#8793a0", { dashed: true });
    const style = { width: 3 * edge.probability - 0.8, blunt: edge.sign.blunt };
    return withTip(arrow(points, signColour(edge.sign.side), style),
      `${edge.regulator.name} → ${edge.module.name}: ${edge.sign.words}\nProbability ${fixed(edge.probability)}`);
  });
  const shapes = boxes.map(graphShape);
  const drawing = canvas(GRAPH_WIDTH, height + 34, "Module graph",
    svg("g", { transform: `translate(${(GRAPH_WIDTH - width) / 2},0)` }, arrows, shapes),
    graphLegend(edges, homes.length, height + 22));
  shapes.forEach((shape, i) => {
    shape.addEventListener("pointerenter", () => {
      const near = new Set([i, ...pairs.filter((ends) => ends.includes(i)).flat()]);
      shapes.forEach((other, j) => other.classList.toggle("dim", !near.has(j)));
      arrows.forEach((other, j) => other.classList.toggle("dim", !pairs[j].includes(i)));
      drawing.classList.add("focused");
    });
    shape.addEventListener("pointerleave", () => drawing.classList.remove("focused"));
  });
  return drawing;
}

function graphFigure({ regulator, order }) {
  const dense = sum(MODULES.map((module) => module.likely.length)) > 5 * MODULES.length;
  let number = regulator ? 12 : 20, parents = regulator ? 2 : MODULES.length <= 6 ? 5 : dense ? 2 : 3;
  const draw = () => drawGraph(regulator
    ? neighbourhood(regulator, number, parents)
    : withParents(rankedModules(order).slice(0, number), parents));
  const upTo = (numbers) => numbers.map((n) => [n, `up to ${n}`]);
  return figure(regulator ? "neighbourhood" : "module_graph", draw, (redraw) => [
    menu("Modules", upTo(MODULE_CHOICES), number, (n) => { number = n; redraw(); }),
    !regulator && menu("Chosen by", [["links", "best links"], ["size", "size"]], order, (by) => { order = by; redraw(); }),
    menu("Parents of each", upTo([1, 2, 3, 5]), parents, (n) => { parents = n; redraw(); }),
  ]);
}
