// Users' text reaches a page only as text nodes. Names are keys of a Map, never of an object.

/** @typedef {any} Json What the server or the page's data holds. */

/** @type {(id: string) => any} An element of whatever kind the page has under that id. */
const byId = (id) => document.getElementById(id);

const PALETTE = [
  "#2f6fbf", "#d9731a", "#7b4fc4", "#13908a", "#c2418f",
  "#6b8e23", "#8c5a3c", "#1ba3d6", "#a88c00", "#4b5878",
];

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(node, ...children) {
  node.replaceChildren();
  return build(node, {}, children);
}

const legendEntry = (style, label) => html("span", {}, html("i", { style }), label);

/** A half goes to the even side, as it does in the terminal. */
const roundedTo = (value, digits = 0) => (Math.abs(value * 2 ** (digits + 1)) % 2 === 1
  ? (2 * Math.round((value * 10 ** digits) / 2)) / 10 ** digits : Number(value.toFixed(digits))) + 0;
const number = (value, digits = 0) =>
  value == null ? "" : roundedTo(value, digits).toLocaleString("en", {
    minimumFractionDigits: digits, maximumFractionDigits: digits,
  });
const seconds = (value, digits = 0) => `${number(value, digits)} s`;
const signed = (value, digits = 0) =>
  value == null ? "" : (roundedTo(value, digits) > 0 ? "+" : "") + number(value, digits);
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const lowest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const highest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

/** The least of 1, 2 or 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}
