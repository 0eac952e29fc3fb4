// Paint a drawing as SVG. drawings/marks.py says what the fields of each mark mean.

const MATRICES = {
  values: [valuesOf, (i) => fullName(NODES[i]), "z-score"],
  activity: [activityOf, (i) => REGULATORS[i].name, "Activity"],
  profiles: [profileOf, (i) => MODULES[i].name, "Module mean"],
};
const TEXT_STYLES = { bold: { "font-weight": "bold" }, italic: { "font-style": "italic" } };

// Rows of values as one image, in a colour scale.
function picture(rows, colours, x, y, width, height) {
  const scale = DATA.colours[colours], sheet = html("canvas", { width: rows[0].length, height: rows.length });
  const image = new ImageData(sheet.width, sheet.height);
  const shade = (value) => scale[Math.round((Math.min(Math.max(value / DATA.limit, -1), 1) + 1) / 2 * (scale.length - 1))];
  rows.flat().forEach((value, i) => image.data.set(shade(value), 4 * i));
  sheet.getContext("2d").putImageData(image, 0, 0);
  return svg("image", { x, y, width, height, href: sheet.toDataURL(), preserveAspectRatio: "none", "image-rendering": "pixelated" });
}

function bars(shares, x, y, width, height) {
  const step = width / shares.length, zero = y + height / 2;
  const outline = shares.map((share, i) => `M${x + i * step},${zero} v${-share * height / 2} h${step} V${zero}z`);
  return svg("g", {}, svg("rect", { x, y, width, height, "fill-opacity": 0 }), svg("path", { d: outline.join(""), fill: SOFT }));
}

const PAINTERS = {
  text: ([x, y, lines, anchor, fill, size, style, leading]) => lines.map((text, i) => svg("text", {
    x, y: y + i * leading + 0.35 * size, fill, "font-size": size, "text-anchor": anchor, ...TEXT_STYLES[style],
    transform: style === "turned" && `rotate(-90 ${x} ${y})`,
  }, text)),
  box: ([x, y, width, height, fill, rx, stroke]) => svg("rect", { x, y, width, height, fill, rx, stroke, "stroke-width": 0.5 }),
  line: ([[first, ...rest], colour, width, curved, dashed]) => svg("path", {
    d: `M${first} ${curved ? "Q" : "L"}${rest.join(" ")}`, fill: width ? "none" : colour,
    stroke: colour, "stroke-width": width, "stroke-dasharray": dashed && "2 2.5",
  }),
  ramp: ([x, y, width, height, colours]) => picture([range(41).map((i) => (i / 20 - 1) * DATA.limit)], colours, x, y, width, height),
  cells([matrix, indexes, units, y, height, colours], blocks) {
    const [rowOf, nameOf, unit] = MATRICES[matrix], rows = indexes.map((index) => rowOf({ index }));
    return blocks.filter(([columns]) => columns.length).map(([columns, x, width]) => {
      const shown = rows.map((row, i) => columns.map((c) => row[c] / units[i % units.length]));
      return withTip(colours ? picture(shown, colours, x, y, width, height) : bars(shown[0], x, y, width, height), (across, down) => {
        const i = Math.floor(down * rows.length), c = columns[Math.floor(across * columns.length)];
        return `${nameOf(indexes[i])}\n${CONDITIONS[c]}\n${unit} ${fixed(rows[i][c])}`;
      });
    });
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
  return Object.assign(drawing, { whole: [0, top, DATA.width, bottom - top] });
}
