// The floors, zones, doors and lifts. Floors lie side by side in one plane, `spacing` metres apart,
// and so does every place on a page. A map shows one floor by looking at its part of that plane.
/** @type {Json} */
let building = { floors: [{ name: "", map: null, edges: [] }], spacing: 1e4, zones: [], doors: [], lifts: [] };

function useBuilding(site) {
  building = site;
}

const hasFloors = () => building.floors.length > 1;
const storeyOf = (at) => Math.min(Math.max(Math.round(at[0] / building.spacing), 0), building.floors.length - 1);
const floorOf = (at) => building.floors[storeyOf(at)].name;
const onFloor = (at) => [+(at[0] - storeyOf(at) * building.spacing).toFixed(6), ...at.slice(1)];
const inPlane = (at, name) => [at[0] + Math.max(building.floors.findIndex((each) => each.name === name), 0) * building.spacing, ...at.slice(1)];
const keepoutColour = () => building.floors.find(({ map }) => map?.keepout)?.map.keepout;
const middleOf = (points) => [0, 1].map((axis) => points.reduce((sum, at) => sum + at[axis], 0) / points.length);

/** As a mission may write them: `12, 3` or `12, 3 on first`. */
const coordinates = (at, digits = 2) =>
  onFloor(at).slice(0, 2).map((each) => +each.toFixed(digits)).join(", ") + (hasFloors() ? ` on ${floorOf(at)}` : "");

/** The point of such text, or null. */
function pointIn(text) {
  const [, typed, name] = /^(.*?)(?: on (.+))?$/s.exec(text.trim());
  const numbers = typed.split(",").map((part) => (part.trim() ? Number(part) : NaN));
  const isSound = numbers.length >= 2 && numbers.every(Number.isFinite) && (!name || building.floors.some((each) => each.name === name));
  return isSound ? inPlane(numbers, name) : null;
}

/** A path through the points, which breaks off where they change floors. */
const polyline = (points) => (points.length > 1
  ? points.map((at, index) => `${index && storeyOf(at) === storeyOf(points[index - 1]) ? "L" : "M"}${at[0]},${at[1]}`).join("") : null);

/** A floor's map's own bounds, or else what holds its route graph, its parts and those of these points that are on it. */
function boundsOf(storey, points) {
  const { map, edges } = building.floors[storey];
  if (map) return map.bounds;
  const parts = [...building.zones, ...building.doors, ...building.lifts].flatMap((part) => part.points);
  const found = [...points, ...parts, ...edges.flatMap(([x0, y0, x1, y1]) => [[x0, y0], [x1, y1]])].filter((at) => storeyOf(at) === storey);
  const all = found.length ? found : [[storey * building.spacing, 0], [storey * building.spacing + 10, 10]];
  const [xs, ys] = [0, 1].map((axis) => all.map((at) => at[axis]));
  const step = roundStep(Math.max(highest(xs) - lowest(xs), highest(ys) - lowest(ys), 10) / 20);
  const [down, up] = [(at) => step * Math.floor(at / step - 1), (at) => step * Math.ceil(at / step + 1)];
  return [down(lowest(xs)), down(lowest(ys)), up(highest(xs)), up(highest(ys))];
}

const floorLayer = () => building.floors.map(({ map, edges }) => {
  const d = edges.map(([x0, y0, x1, y1]) => `M${x0} ${y0}L${x1} ${y1}`).join("");
  if (!map) return d && svg("path", { d, stroke: "#c2c9d3", "stroke-width": 3 });
  const [x0, y0, x1, y1] = map.bounds;
  return svg("image", {
    href: map.image, x: x0, y: -y1, width: x1 - x0, height: y1 - y0,
    transform: "scale(1 -1)", preserveAspectRatio: "none",
  });
});

/** Each with its `kind`. */
const partsOf = (site) => ["zone", "door", "lift"].flatMap((kind) => site[`${kind}s`].map((part) => ({ ...part, kind })));

/** The parts, each with its `closure` if it is among these. A closure of none of them is an area that an operator drew. */
function withClosures(parts, closures) {
  const named = new Set(parts.map(({ name }) => name));
  const drawn = closures.filter(({ id, area }) => !named.has(id) && area.length > 2).map(({ id, area }) => ({ kind: "zone", name: id, points: area, isDrawn: true }));
  return [...parts, ...drawn].map((part) => ({ ...part, closure: closures.find(({ id }) => id === part.name) }));
}

const isShut = (part) => Boolean(part.closure) || part.closed === "for good";
const rulesOf = ({ speed, direction, capacity, requires }) => [
  speed && `${speed} m/s`, direction != null && "one way", capacity && `${capacity} at a time`, requires?.length && `needs ${requires.join(", ")}`,
].filter(Boolean);

const liftShape = () => [svg("rect", { x: -9, y: -9, width: 18, height: 18, rx: 3 }), svg("path", { d: "M-4 -1.5l4 -5 4 5zM-4 1.5l4 5 4 -5z" })];

/** Draws zones, doors and lifts: their `shapes` in metres, and their `marks` in pixels. A part may have a `look` and a `note`. */
function partsLayer(floor) {
  const layer = { shapes: svg("g", { class: "parts" }), marks: svg("g", { class: "parts" }), labels: [] };
  const hatch = svg("pattern", { id: "hatch", patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" });
  const lookOf = (part) => `${part.kind} ${isShut(part) ? "shut" : ""} ${part.look ?? ""}`;

  function mark(part, at) {
    const { kind, name, direction } = part;
    const note = isShut(part) ? (kind === "zone" ? "closed" : "out of order") : part.note ?? rulesOf(part).join(", ");
    const label = svg("text", { class: "halo" }, shorten(name, 22) + (note ? ` (${shorten(note, 30)})` : ""));
    const arrow = direction != null && svg("path", { class: "one-way", d: "M-9 0H9M3 -5l6 5-6 5", transform: `rotate(${(-direction * 180) / Math.PI})` });
    const node = svg("g", { class: lookOf(part) }, kind === "lift" && liftShape(), arrow, label);
    const isBare = kind === "zone" && !arrow;
    floor.place(node, at);
    layer.labels.push({ node: label, at: floor.toPixels(at), radius: isBare ? 0 : 9, sides: isBare ? [[0, 0], ...BELOW_FIRST] : BELOW_FIRST });
    return node;
  }

  layer.draw = (parts) => {
    const gap = 8 / floor.scale;
    build(fill(hatch, svg("rect", { width: gap, height: gap }), svg("rect", { width: gap / 5, height: gap })), { width: gap, height: gap }, []);
    layer.labels = [];
    fill(layer.shapes, hatch, parts.filter(({ kind }) => kind !== "lift").map((part) =>
      svg("path", { class: lookOf(part), "data-name": part.name, d: `M${part.points.join("L")}${part.kind === "zone" ? "Z" : ""}` })));
    fill(layer.marks, [...parts].sort((a, b) => Number(isShut(b)) - Number(isShut(a))).map((part) =>
      (part.kind === "lift" ? part.points : [middleOf(part.points)]).filter((at) => storeyOf(at) === floor.storey).map((at) => mark(part, at))));
  };
  return layer;
}

/** The door or the lift at these pixels, or else the smallest zone. */
function partAt(floor, pixels, parts) {
  const [x, y] = floor.toMetres(pixels);
  const isNear = (at) => Math.hypot(at[0] - x, at[1] - y) * floor.scale < 14;
  const sides = (points) => points.map((at, index) => [at, points.at(index - 1)]);
  const holds = ({ points }) => sides(points).filter(([a, b]) => (a[1] > y) !== (b[1] > y) && x < a[0] + ((b[0] - a[0]) * (y - a[1])) / (b[1] - a[1])).length % 2;
  const size = ({ points }) => Math.abs(sides(points).reduce((sum, [a, b]) => sum + (a[0] - b[0]) * (a[1] + b[1]), 0));
  return parts.find(({ kind, points }) => kind !== "zone" && (kind === "lift" ? points : [middleOf(points)]).some(isNear))
    ?? parts.filter((part) => part.kind === "zone" && holds(part)).sort((a, b) => size(a) - size(b))[0];
}

/** Two points stand for the rectangle of which they are opposite corners. */
const areaOf = (points) => (points.length === 2
  ? [points[0], [points[1][0], points[0][1]], points[1], [points[0][0], points[1][1]]] : points);
