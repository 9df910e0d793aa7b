// Zones, doors and lifts: adding them by clicks, and the fields of the chosen one.
const POINT_KEYS = new Map([["zone", "area"], ["door", "between"], ["lift", "stops"]]);
const POINT_LABELS = new Map([["zone", "Corners, in turn"], ["door", "Posts"], ["lift", "Where a robot stands in the cabin"]]);
const PART_HINTS = new Map([
  ["zone", ["Click a corner of the zone", "Click the opposite corner"]],
  ["door", ["Click one of the door's posts", "Click its other post"]],
  ["lift", ["Click the middle of the lift's cabin"]],
]);
const CLOSING_KEYS = ["from", "until", "every"];
const partForm = byId("part-form");
const partFields = partForm.elements;
let partInForm = null;

const parts = () => partsOf(editor.mission);
const chosenPart = () => parts().find(isChosen);

/** The values with which a mission gives a part these points. */
function shapeOf(kind, points) {
  if (kind === "lift") return { stops: Object.fromEntries(points.map((at) => [floorOf(at), onFloor(at)])) };
  return { [POINT_KEYS.get(kind)]: points.map(onFloor), ...(hasFloors() && { floor: floorOf(points[0]) }) };
}

const reshaping = ({ kind, name }, points) => ({ edit: `change_${kind}`, name, values: shapeOf(kind, points) });

function foreseePart(listed, kind, change) {
  const [{ name }, { values = {} }] = [subjectOf(change), change];
  if (change.edit.startsWith("add_")) listed.push({ name, typed: {}, points: [] });
  const [part, points] = [listed.findLast((each) => each.name === name), values[POINT_KEYS.get(kind)]];
  if (!part) return;
  if (change.edit.startsWith("remove_")) listed.splice(listed.indexOf(part), 1);
  if (points) part.points = Object.entries(points).map(([key, at]) => inPlane(at, kind === "lift" ? key : values.floor));
  if ("direction" in values) part.direction = values.direction && radians(parseFloat(values.direction));
  Object.assign(part, { name: values.id ?? name, typed: { ...part.typed, ...values } });
}

/** A zone and a door take two clicks. A lift stops at the same spot on every floor, until its stops are moved. */
function addPart(kind, at) {
  const first = hand.corner && storeyOf(hand.corner) === storeyOf(at) ? hand.corner : null;
  hand.corner = first || kind === "lift" ? null : at;
  if (hand.corner) return paint();
  const points = { zone: areaOf([first ?? at, at]), door: [first, at], lift: building.floors.map(({ name }) => inPlane(onFloor(at), name)) }[kind];
  editor.chosen = { kind, name: unusedName(`${kind}_`) };
  edit(`add_${kind}`, { values: { id: editor.chosen.name, ...shapeOf(kind, points) } });
  return focusName(partFields);
}

function showPartForm() {
  const part = chosenPart();
  byId("part").hidden = !part;
  if (!part) return;
  const { kind, name, points, typed, direction } = part;
  const closings = [typed.closed].flat().filter((each) => each && typeof each === "object");
  const degrees = direction == null ? "" : +((direction * 180) / Math.PI).toFixed(1);
  const values = { ...typed, ...closings[0], name, direction: degrees, points: points.map((at) => coordinates(at)).join("; ") };
  redraw(byId("part-title"), kind.replace(/^./, (letter) => letter.toUpperCase()));
  redraw(byId("points-label"), POINT_LABELS.get(kind));
  for (const field of partForm.querySelectorAll("[data-of]")) field.hidden = field.dataset.of !== kind;
  for (const input of partForm.querySelectorAll("input")) {
    const isOfClosing = [...CLOSING_KEYS, "closed"].includes(input.name);
    input.disabled = !editor.mission.may_edit || (isOfClosing && closings.length > 1); // The file has more than these fields can show.
    if (partInForm === editor.chosen && input.isTyped) continue;
    input.isTyped = false;
    if (input.type === "checkbox") input.checked = typed.closed === true || (part.closed === "for good" && typed.closed != null && !closings.length);
    else if (input.value !== String(asText(values[input.name]))) input.value = asText(values[input.name]);
  }
  partInForm = editor.chosen;
}

/** The values that a field's text stands for. null removes a key. */
function partValues(key, text) {
  if (key === "closed") return { closed: partFields.closed.checked || null };
  if (CLOSING_KEYS.includes(key)) {
    const given = CLOSING_KEYS.map((each) => [each, partFields[each].value.trim()]).filter(([, value]) => value);
    return { closed: given.length ? [Object.fromEntries(given)] : null };
  }
  if (key === "direction") return { direction: text ? `${Number(text)} deg` : null };
  if (key === "requires") return { requires: namesIn(text) };
  return { [key]: text && Number.isFinite(Number(text)) ? Number(text) : text || null };
}

function reshape(part, text) {
  const points = text.split(";").filter((each) => each.trim()).map(pointIn);
  const storeys = new Set(points.filter(Boolean).map(storeyOf));
  if (!points.length || !points.every(Boolean) || storeys.size !== (part.kind === "lift" ? points.length : 1)) {
    notify(part.kind === "lift" ? "Write one stop for each floor, like 15, 2 on ground; 15, 2 on first." : "Write points on one floor, like 4, 2; 9, 2; 9, 4.", true);
    return paint();
  }
  const change = reshaping(part, part.kind === "zone" ? areaOf(points) : points);
  return edit(change.edit, change);
}

partForm.addEventListener("input", ({ target }) => { target.isTyped = true; });
partForm.addEventListener("submit", (event) => event.preventDefault());
partForm.addEventListener("keydown", leaveByEnter);
partForm.addEventListener("change", ({ target }) => {
  const [part, key, text] = [chosenPart(), target.name, target.value.trim()];
  target.isTyped = false;
  if (!part || (key === "name" && text === part.name)) return;
  if (key === "points") return void reshape(part, text);
  if (key === "name" && (!text || parts().some(({ name }) => name === text))) {
    notify(text ? `The name "${text}" is taken. Choose another.` : "It needs a name.", true);
    return void paint();
  }
  if (key === "name") editor.chosen.name = text;
  edit(`change_${part.kind}`, { name: part.name, values: key === "name" ? { id: text } : partValues(key, text) });
});
editor.painters.push(showPartForm);
