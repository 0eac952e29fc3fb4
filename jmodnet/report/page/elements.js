// Small builders. Text enters the page only as text nodes and attribute values, never as markup.
"use strict";

const INK = "#1c2733", SOFT = "#5a6775", LINE = "#c4cdd6", BLUE = "#0072b2", AMBER = "#e69f00";
const CHAIN_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000", "#999"];
const FONT = "Helvetica, Arial, 'Liberation Sans', sans-serif";

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null && value !== undefined && value !== false) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child !== null && child !== undefined && child !== false) element.append(child);
  }
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
// `y` is the middle of the line. Programs other than browsers place text by its baseline only.
const label = (x, y, text, attributes = {}) =>
  svg("text", { x, y: y + 0.35 * (attributes["font-size"] ?? 12), ...attributes }, text);
const line = (x1, y1, x2, y2, attributes = {}) =>
  svg("line", { x1, y1, x2, y2, stroke: LINE, ...attributes });
const canvas = (width, height, title, ...children) =>
  svg("svg", {
    viewBox: `0 0 ${width} ${height}`, "aria-label": title,
    "font-family": FONT, "font-size": 12, fill: INK,
  }, children);

const range = (length) => Array.from({ length }, (_, i) => i);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const known = (value) => value !== null && value !== undefined && !Number.isNaN(value);
const blank = (value) => !known(value) || value === "";
const count = (value) => (known(value) ? Math.round(value).toLocaleString("en") : "–");
const plural = (n, noun) => (n === 1 ? noun : `${noun}s`);
const counted = (n, noun) => `${count(n)} ${say(plural(n, noun))}`;
const decimals = range(4).map((digits) => new Intl.NumberFormat("en", {
  minimumFractionDigits: digits, maximumFractionDigits: digits, roundingMode: "halfEven", // as Python rounds
}));
const fixed = (value, digits = 2) =>
  (known(value) ? decimals[digits].format(value).replace(/^-(?=[0.]+$)/, "").replace("-", "−") : "–");
// A share is never rounded to all or none.
function percent(share, digits = 0) {
  if (!known(share)) return "–";
  const step = 10 ** -digits, value = 100 * share;
  if (value > 0 && value < step / 2) return `< ${fixed(step, digits)}%`;
  return value < 100 && value >= 100 - step / 2 ? `> ${fixed(100 - step, digits)}%` : `${fixed(value, digits)}%`;
}
const tiny = (p) => (!known(p) ? "–" : p >= 0.001 ? p.toPrecision(2) : p ? p.toExponential(1) : "< 1e-300");
const shortened = (text, width) => {
  const letters = [...text];
  return letters.length <= width ? text : letters.slice(0, width - 1).join("") + "…";
};
const joined = (items, between) => items.flatMap((item, i) => (i ? [between, item] : [item]));

// A map from each key that `keysOf` gives for some item to the items that it gives it for.
function grouped(items, keysOf) {
  const groups = new Map();
  for (const item of items) for (const key of keysOf(item)) (groups.get(key) ?? groups.set(key, []).get(key)).push(item);
  return groups;
}

const ruler = document.createElement("canvas").getContext("2d");
function textWidth(text, size = 12) {
  ruler.font = `${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

const soft = (...children) => html("span", { class: "soft" }, children);
const note = (...children) => html("p", { class: "note" }, children);
const bullets = (items) => html("ul", {}, items.map((item) => html("li", {}, item)));
const card = (title, ...children) =>
  html("section", { class: "card" }, title && html("h2", {}, say(title)) || null, children);
const pair = (...cards) => html("div", { class: "pair" }, cards);
const definitions = (entries) =>
  html("dl", {}, entries.map(([term, text]) => [html("dt", {}, term), html("dd", {}, text)]));
const heading = (kind, title, aside, ...rest) =>
  html("div", { class: "heading" },
    kind ? html("div", { class: "kind" }, kind) : null,
    html("h1", { tabindex: -1 }, title, aside ? html("small", {}, " " + aside) : null),
    rest.filter(Boolean).map((text) => html("p", { class: "soft" }, text)));
const tiles = (items) =>
  html("div", { class: "tiles" }, items.filter(Boolean).map(([value, text, href]) =>
    html(href ? "a" : "div", { class: "card", href }, html("b", {}, value), say(text))));

const meter = (share) => (known(share) ? gauge(share, fixed(share)) : "–");
function gauge(share, text) {
  const bar = html("i");
  bar.style.width = `${100 * share}%`;
  return [html("span", { class: "meter" }, bar), text];
}

function menu(title, options, chosen, change) {
  const select = html("select", { change: () => change(options[select.selectedIndex]) },
    options.map((text) => html("option", { selected: text === chosen }, text)));
  return html("label", {}, title, " ", select);
}

// The file is named for its view, and never as one of the result's own.
function download(name, ending, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type })), view = document.querySelector("h1").firstChild.data;
  const words = new Set(["report", ...`${shortened(view, 40)} ${name}`.toLowerCase().match(/[\p{L}\p{N}]+/gu)]);
  html("a", { href, download: `${[...words].join("_")}.${ending}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function copyButton(title, text) {
  const button = html("button", {
    click() {
      const area = html("textarea", {}, text());
      button.after(area);
      area.select();
      // The clipboard API is refused to pages in frames and on plain HTTP; this call is not.
      button.textContent = document.execCommand("copy") ? "Copied" : "Could not copy";
      area.remove();
      setTimeout(() => (button.textContent = title), 1500);
    },
  }, title);
  return button;
}

// A drawing that can be saved whole, with its title and a background, and redrawn by its controls.
function figure(name, draw, controls = () => []) {
  const holder = html("figure", { class: "scroll" });
  function redraw() {
    holder.replaceChildren(draw());
    // On a narrow screen, start at the middle of a graph.
    if (holder.firstChild.centred) requestAnimationFrame(() => (holder.scrollLeft = (holder.scrollWidth - holder.clientWidth) / 2));
  }
  function save() {
    const copy = holder.firstChild.cloneNode(true), [x, y, width, height] = holder.firstChild.whole;
    copy.querySelectorAll("a").forEach((link) => link.replaceWith(...link.childNodes));
    copy.querySelectorAll(".cursor").forEach((cursor) => cursor.remove());
    copy.prepend(svg("title", {}, copy.getAttribute("aria-label")), svg("rect", { x: x - 5, y: y - 5, width: width + 10, height: height + 10, fill: "white" }));
    filled(copy, { viewBox: `${x} ${y} ${width} ${height}`, width: "180mm", height: `${(180 * height) / width}mm` }, []);
    const notXml = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g;
    download(name, "svg", "image/svg+xml", new XMLSerializer().serializeToString(copy).replace(notXml, "\ufffd"));
  }
  redraw();
  const button = html("button", { class: "push", click: save }, "Save as SVG");
  return [holder, html("div", { class: "tools" }, controls(redraw), button)];
}
