// The fields of the chosen place or robot. Each is sent when it is left.
const thingForm = byId("thing-form");
const thingFields = thingForm.elements;
const NUMBERS = ["speed", "radius", "capacity"];
let shownInForm = null;

const leaveField = () => /** @type {HTMLElement} */ (document.activeElement).blur();
const radians = (degrees) => +((degrees * Math.PI) / 180).toFixed(4);
const asText = (value) => (value?.floor ? `${asText([value.x, value.y, value.yaw].filter(Boolean))} on ${value.floor}`
  : value && typeof value === "object" ? Object.values(value).join(", ") : value ?? "");

function showForm() {
  const thing = chosenThing();
  byId("thing").hidden = !thing;
  if (!thing) return;
  const { kind, name, at, typed = {} } = thing;
  const yaw = at?.[2] == null ? "" : +((at[2] * 180) / Math.PI).toFixed(1);
  const values = { ...typed, ...typed.battery, name, x: at && onFloor(at)[0], y: at?.[1], yaw };
  redraw(byId("thing-title"), kind === "robot" ? "Robot" : thing.charger ? "Charger" : "Place");
  for (const field of thingForm.querySelectorAll(".of-robot, .of-place")) field.hidden = !field.matches(`.of-${kind}`);
  thingFields.floor.parentNode.hidden = !hasFloors();
  redraw(thingFields.floor, building.floors.map((each) => html("option", {}, each.name)));
  Object.assign(thingFields.floor, { value: at ? floorOf(at) : "", disabled: !editor.mission.may_edit });
  for (const input of thingForm.querySelectorAll("input")) {
    const isInHand = shownInForm === editor.chosen && input.isTyped;
    input.disabled = !editor.mission.may_edit;
    if (isInHand) continue;
    input.isTyped = false;
    if (input.type === "checkbox") input.checked = Boolean(thing.charger);
    else if (input.value !== String(asText(values[input.name]))) input.value = asText(values[input.name]);
  }
  shownInForm = editor.chosen;
}

function focusName(fields = thingFields) {
  if (matchMedia("(pointer: coarse)").matches) return; // A keyboard would hide the map.
  fields.name.focus({ preventScroll: true });
  fields.name.select();
}

async function rename(to) {
  const [chosen, { kind, name, in_table: uses }] = [editor.chosen, chosenThing()];
  const outcome = editor.mission.has_columns ? `The mission will read its “${name}” as “${to}”.` : "Until you change it too, the mission cannot run.";
  const detail = `${editor.mission.table} has ${counted(uses ?? 0, "task")} ${kind === "place" ? "there" : "for it"}, and is not changed. ${outcome}`;
  if (!to || things().some((thing) => isSame(thing, { kind, name: to }))) {
    notify(to ? `The name "${to}" is taken. Choose another.` : "It needs a name.", true);
  } else if (!uses || await confirmed(`Rename ${name}?`, detail, "Rename it")) {
    chosen.name = to;
    if (kind === "place") edit("rename_place", { name, to });
    else edit("change_robot", { name, values: { id: to } });
  }
  paint();
}

function robotValue(key, text) {
  if (!namesIn(text)) return null;
  if (NUMBERS.includes(key)) return Number(text);
  if (key === "capabilities") return namesIn(text);
  return (key === "home" && pointIn(text.replaceAll(";", ","))) || text;
}

function leaveByEnter(event) {
  if (event.key !== "Enter" || !isTyping(event)) return;
  event.preventDefault();
  byId("map").focus({ preventScroll: true }); // For the next one.
}

thingForm.addEventListener("input", ({ target }) => { target.isTyped = true; });
thingForm.addEventListener("submit", (event) => event.preventDefault());
thingForm.addEventListener("keydown", leaveByEnter);
thingForm.addEventListener("change", ({ target }) => {
  const [key, text] = [target.name, target.value.trim()];
  target.isTyped = false;
  if (!chosenThing()) return;
  const { kind, name } = editor.chosen;
  if (key === "name") {
    if (text !== name) rename(text);
  } else if (key === "charger") {
    edit("mark_place", { name, charger: target.checked });
  } else if (["x", "y", "yaw", "floor"].includes(key)) {
    const [x, y, degrees] = ["x", "y", "yaw"].map((each) => thingFields[each].valueAsNumber);
    const yaw = key === "yaw" ? radians(degrees) : chosenThing().at?.[2] ?? radians(degrees);
    const at = inPlane(Number.isFinite(yaw) ? [x, y, yaw] : [x, y], thingFields.floor.value);
    if (Number.isFinite(x + y)) move({ kind, name }, at);
    if (key === "floor") floor.choose(storeyOf(at));
  } else {
    edit("change_robot", { name, values: { [key]: robotValue(key, text) } });
  }
});

actions.set("close", () => choose(null));
actions.set("remove", () => {
  const { kind, name } = editor.chosen;
  choose(null);
  return edit(`remove_${kind}`, { name });
});
editor.painters.push(showForm);
