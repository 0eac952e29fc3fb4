// Line charts: the chains' traces, and a row of values over the conditions.

function ticks(low, high, most = 5) {
  const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return range(Math.floor(high / step) - first + 1).map((i) => +((first + i) * step).toPrecision(12));
}

// Axes for `length` points of `values`; returns the grid and the functions that place a point.
function frame(values, length, width, height, whole) {
  const finite = values.filter(Number.isFinite), least = smallest(finite), most = largest(finite);
  const margin = 0.05 * (most - least) || 1, [low, high] = finite.length ? [least - margin, most + margin] : [0, 1];
  const marks = ticks(low, high).filter((value) => !whole || Number.isInteger(value));
  const texts = marks.map((value) => value.toLocaleString("en").replace("-", "−"));
  const left = 14 + Math.max(16, largest(texts.map((text) => textWidth(text, 11))));
  const x = (i) => left + ((i + 0.5) / length) * (width - left - 8);
  const y = (value) => 24 + ((high - value) / (high - low)) * (height - 58);
  const grid = marks.map((value, i) => [line(left, y(value), width - 8, y(value), { stroke: "#e9edf1" }),
    label(left - 6, y(value), texts[i], { "text-anchor": "end", "font-size": 11, fill: SOFT })]);
  const points = (row) => [...row].flatMap((value, i) => (Number.isFinite(value) ? [`${x(i)},${y(value)}`] : []));
  return { grid, x, y, left, points };
}

// Its title lies above the frame, and shows when it is saved.
const chart = (width, height, title, ...parts) => Object.assign(
  canvas(width, height, title, label(8, -20, title, { "font-size": 18, "font-weight": "bold" }), parts), { whole: [0, -40, width, height + 40] });

function drawTraces() {
  const traces = Object.entries(DATA.traces.chains).filter(([name]) => DATA.quantities[name]);
  const width = 1160 / traces.length, height = 230, { step } = DATA.traces;
  return chart(1160, height, "Traces of the chains", traces.map(([name, packed], panel) => {
    const chains = packed.map((chain) => [...unpacked(chain)]), length = chains[0].length;
    const { grid, x, left, points } = frame(chains.flat(), length, width - 14, height, name !== "log_density");
    const below = { "text-anchor": "middle", "font-size": 11, fill: SOFT };
    return svg("g", { transform: `translate(${panel * width},0)` }, grid,
      label(left, 9, DATA.quantities[name], { "font-weight": "bold" }),
      chains.map((chain, i) => withTip(svg("polyline", {
        points: [points(chain)[0], ...points(chain)].join(" "), fill: "none", "stroke-width": 1.4, "stroke-linecap": "round",
        stroke: CHAIN_COLOURS[i % CHAIN_COLOURS.length], opacity: 0.85,
      }), `Chain ${i + 1}`)),
      ticks(0.5, length * step + 0.5).filter(Number.isInteger).map((draw) => label(x((draw - 1) / step), height - 24, count(draw), below)),
      label((left + width) / 2, height - 8, "Draw", below));
  }));
}

// `series` have a name, values, a colour, and perhaps the lower and upper ends of an interval.
function drawProfile(title, series) {
  const width = 1160, height = 220, length = CONDITIONS.length;
  const all = series.flatMap((each) => [...each.values, ...(each.lower ?? []), ...(each.upper ?? [])]);
  const { grid, x, left, points } = frame(all, length, width, height);
  const every = Math.ceil(length / 7);
  let start = left;
  const lines = series.map(({ name, values, colour, lower, upper }) => {
    const key = start;
    start += textWidth(name) + 54;
    return [
      lower && svg("polygon", { points: [...points(lower), ...points(upper).reverse()].join(" "), fill: colour, opacity: 0.18 }),
      svg("polyline", { points: points(values).join(" "), fill: "none", stroke: colour, "stroke-width": 1.5, "stroke-linejoin": "round" }),
      line(key, 9, key + 22, 9, { stroke: colour, "stroke-width": 2 }), label(key + 28, 9, name, { fill: SOFT }),
    ];
  });
  const names = range(length).filter((c) => c % every === Math.floor(every / 2) && x(c) < width - 50).map((c) => [
    line(x(c), height - 32, x(c), height - 27, { stroke: SOFT }),
    label(x(c), height - 18, shortened(CONDITIONS[c], 22), { "text-anchor": "middle", "font-size": 11, fill: SOFT })]);
  const step = (width - left - 8) / length, places = range(length).map((c) => [left + c * step, step]);
  const told = ({ name, values, lower, upper }, c) => `${name}: ${fixed(values[c])}${lower ? ` (${fixed(lower[c])} to ${fixed(upper[c])})` : ""}`;
  return chart(width, height, title, grid, names,
    withCells(lines, title, places, 20, height - 50, 1, (_, c) => [CONDITIONS[c], ...series.map((each) => told(each, c))].join("\n")));
}
