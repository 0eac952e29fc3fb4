// The values under a drawing, for a mouse, a finger or the arrow keys.

// Show `text` by a point of the window, or hide the tip.
function showTip(text, x, y) {
  const tip = document.getElementById("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = "0";
  const left = Math.min(x + 14, document.documentElement.clientWidth - tip.offsetWidth - 8);
  tip.style.left = `${Math.max(0, left)}px`;
  tip.style.top = `${scrollY + (y + 18 + tip.offsetHeight < innerHeight ? y + 18 : y - tip.offsetHeight - 8)}px`;
}

// A finger leaves as soon as it lifts, and its tip must stay.
const pointing = (show) => ({ pointermove: show, pointerdown: show, pointerleave: (event) => event.pointerType !== "touch" && showTip() });
const withTip = (element, text) => filled(element, pointing((event) => showTip(text, event.clientX, event.clientY)), []);

// Lay a grid of cells over `parts`: `columns` are [x, width], and `text(row, column)` tells of a cell.
function withCells(parts, title, columns, top, height, rows, text) {
  const cursor = svg("rect", { class: "cursor", height: height / rows }), [left] = columns[0];
  const area = svg("rect", { class: "cursor area", x: left, y: top, width: columns.at(-1)[0] + columns.at(-1)[1] - left, height });
  let row = 0, column = 0;
  function pick(i, j, event) {
    [row, column] = [Math.min(Math.max(i, 0), rows - 1), Math.min(Math.max(j, 0), columns.length - 1)];
    filled(cursor, { x: columns[column][0], width: columns[column][1], y: top + (row * height) / rows }, []);
    if (!event) cursor.scrollIntoView({ block: "nearest", inline: "nearest" });
    const box = cursor.getBoundingClientRect();
    showTip(text(row, column), event?.clientX ?? box.right, event?.clientY ?? box.bottom);
  }
  function point(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(area.getScreenCTM().inverse());
    pick(Math.floor(((y - top) / height) * rows), columns.findLastIndex(([start]) => start <= x), event);
  }
  function keydown(event) {
    const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Home: [0, -Infinity], End: [0, Infinity] }[event.key];
    if (!step || event.altKey || event.metaKey) return;
    event.preventDefault();
    pick(row + step[0], column + step[1]);
  }
  const keys = { keydown, keyup: (event) => event.key === "Tab" && pick(row, column), blur: () => showTip() };
  return svg("g", { tabindex: 0, role: "application", "aria-label": `${title}: read it with the arrow keys`, ...pointing(point), ...keys }, parts, area, cursor);
}
