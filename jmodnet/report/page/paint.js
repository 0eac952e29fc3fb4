// Paint a drawing as SVG. drawings/marks.py says what the fields of each mark mean.

const MATRICES = {
  values: [valuesOf, (i) => fullName(NODES[i]), "z-score"],
  activity: [activityOf, (i) => REGULATORS[i].name, "Activity"],
  profiles: [profileOf, (i) => MODULES[i].name, "Module mean"],
};
const TEXT_STYLES = { bold: { "font-weight": "bold" }, italic: { "font-style": "italic" } };

// Rows of values as one image. It is enlarged here, since other programs would blur its cells.
function picture(rows, colours, x, y, width, height) {
  const scale = DATA.colours[colours], image = new ImageData(rows[0].length, rows.length);
  const shade = (value) => scale[Math.round((Math.min(Math.max(value / DATA.limit, -1), 1) + 1) / 2 * (scale.length - 1))];
  rows.flat().forEach((value, i) => image.data.set(shade(value), 4 * i));
  const pixels = (cells, points) => cells * Math.ceil(Math.min(4 * points, 4000) / cells);
  const small = html("canvas", { width: image.width, height: image.height });
  const large = html("canvas", { width: pixels(image.width, width), height: pixels(image.height, height) });
  small.getContext("2d").putImageData(image, 0, 0);
  Object.assign(large.getContext("2d"), { imageSmoothingEnabled: false }).drawImage(small, 0, 0, large.width, large.height);
  const element = svg("image", { x, y, width, height, preserveAspectRatio: "none" });
  element.setAttributeNS("http://www.w3.org/1999/xlink", "xlink:href", large.toDataURL());
  return element;
}

function bars(shares, x, y, width, height) {
  const step = width / shares.length, zero = y + height / 2;
  return svg("path", { d: shares.map((share, i) => `M${x + i * step},${zero} v${-share * height / 2} h${step} V${zero}z`).join(""), fill: SOFT });
}

const PAINTERS = {
  text: ([x, y, lines, anchor, fill, size, style, leading]) => lines.map((text, i) => label(x, y + i * leading, text, {
    fill, "font-size": size, "text-anchor": anchor, ...TEXT_STYLES[style],
    transform: style === "turned" && `rotate(-90 ${x} ${y})`,
  })),
  box: ([x, y, width, height, fill, rx, stroke]) => svg("rect", { x, y, width, height, fill, rx, stroke, "stroke-width": 0.5 }),
  line: ([[first, ...rest], colour, width, curved, dashed]) => svg("path", {
    d: `M${first} ${curved ? "Q" : "L"}${rest.join(" ")}`, fill: width ? "none" : colour,
    stroke: colour, "stroke-width": width, "stroke-dasharray": dashed && "2 2.5",
  }),
  ramp: ([x, y, width, height, colours]) => picture([range(41).map((i) => (i / 20 - 1) * DATA.limit)], colours, x, y, width, height),
  cells([matrix, indexes, units, y, height, colours], blocks) {
    const [rowOf, nameOf, unit] = MATRICES[matrix], rows = indexes.map((index) => rowOf({ index }));
    const parts = blocks.filter(([columns]) => columns.length).map(([columns, x, width]) => {
      const shown = rows.map((row, i) => columns.map((c) => row[c] / units[i % units.length]));
      return colours ? picture(shown, colours, x, y, width, height) : bars(shown[0], x, y, width, height);
    });
    const places = blocks.flatMap(([{ length }, x, width]) => range(length).map((i) => [x + (i * width) / length, width / length]));
    const order = blocks.flatMap(([columns]) => columns);
    return withCells(parts, unit, places, y, height, rows.length,
      (i, j) => `${nameOf(indexes[i])}\n${CONDITIONS[order[j]]}\n${unit} ${fixed(rows[i][order[j]])}`);
  },
  group([marks, items, tip]) {
    const ends = items.map(([kind, id]) => address(kind, id));
    const element = ends.length === 1 ? svg("a", { href: ends[0] }, painted(marks)) : svg("g", {}, painted(marks));
    return withTip(Object.assign(element, { ends }), tip);
  },
};
const painted = (marks, blocks) => marks.map((mark) => PAINTERS[mark.at(-1)](mark, blocks));

// Pointing at a shape fades those that no arrow joins to it.
function paint([title, marks, height, top, bottom, blocks]) {
  const drawing = canvas(DATA.width, height, title, painted(marks, blocks));
  const groups = [...drawing.children].filter((child) => child.ends), arrows = groups.filter(({ ends }) => ends.length > 1);
  for (const shape of arrows.length ? groups.filter(({ ends }) => ends.length === 1) : []) {
    const own = arrows.filter(({ ends }) => ends.includes(shape.ends[0])), near = [shape, ...own].flatMap(({ ends }) => ends);
    const kept = (other) => own.includes(other) || (other.ends.length === 1 && near.includes(other.ends[0]));
    shape.addEventListener("pointerenter", () => groups.forEach((other) => other.classList.toggle("dim", !kept(other))));
    shape.addEventListener("pointerleave", () => groups.forEach((other) => other.classList.remove("dim")));
  }
  return Object.assign(drawing, { whole: [0, top, DATA.width, bottom - top], centred: !blocks.length });
}
