// The page's one model of the mission: the server's last answer, with the edits that it has yet to answer.
// Requests go one at a time and in order, and each is sent again until it is answered.
const RETRY_MILLISECONDS = 1000;
const editor = {
  /** @type {Json} */
  answered: { places: [], robots: [], zones: [], doors: [], lifts: [], problems: [], warnings: [], own_tasks: [], task_places: [], missing_places: [] },
  /** @type {Json} What the page shows. Only `paint` sets it. */
  mission: null,
  pending: [], // The first is on its way.
  dragged: null, // The edit that letting go would make.
  isCutOff: false,
  clashes: [],
  site: building,
  floor: null,
  chosen: null, // Its kind, such as "place", "robot" or "zone", and its name.
  painters: [],
};
const uniqueName = () => crypto.getRandomValues(new Uint32Array(2)).join("-");
const tab = sessionStorage.getItem("tab") ?? uniqueName();
sessionStorage.setItem("tab", tab);

function paint() {
  editor.mission = structuredClone(editor.answered);
  for (const change of [...editor.pending.map(({ body }) => body), editor.dragged]) if (change?.edit) foresee(editor.mission, change);
  editor.painters.forEach((painter) => painter());
}

/** The kind and the name of the thing that an edit is about. */
const subjectOf = (change) => ({ kind: change.kind ?? change.edit.split("_")[1], name: change.name ?? change.values?.id });
const newNameIn = (change) => (change.edit === "rename_place" ? change.to : change.edit.startsWith("change_") ? change.values.id : null);

/** Does to `mission` what the server will, as far as the page shows it. */
function foresee(mission, change) {
  const [{ kind, name }, verb] = [subjectOf(change), change.edit.split("_")[0]];
  if (change.edit === "set_start") mission.start = change.to;
  if (change.edit === "change_task") Object.assign(mission.own_tasks.find((task) => task.name === name)?.typed ?? {}, change.values);
  if (POINT_KEYS.has(kind)) foreseePart(mission[`${kind}s`], kind, change);
  if (kind !== "place" && kind !== "robot") return;
  const listed = mission[`${kind}s`];
  if (verb === "add") listed.push({ name, typed: {}, radius: 0 });
  if (change.edit === "add_place") mission.missing_places = mission.missing_places.filter((missing) => missing !== name);
  const thing = listed.findLast((each) => each.name === name);
  if (!thing) return;
  const { lasts, charges_in: chargesIn, ...values } = { ...thing.typed?.battery, ...change.values };
  const at = change.at ?? values.at;
  if (verb === "remove") listed.splice(listed.indexOf(thing), 1);
  if (change.values) thing.typed = { ...thing.typed, ...values, battery: { lasts, charges_in: chargesIn } };
  if (at) thing.at = Array.isArray(at) ? at : mission.places.find((place) => place.name === at)?.at;
  if (change.by && thing.at) thing.at = thing.at.map((value, axis) => (axis < 2 ? rounded(value + change.by[axis]) : value));
  Object.assign(thing, { name: newNameIn(change) ?? name, charger: change.charger ?? thing.charger, radius: values.radius ?? thing.radius });
}

const things = () => [
  ...editor.mission.places.map((place) => Object.assign(place, { kind: "place" })),
  ...editor.mission.robots.map((robot) => Object.assign(robot, { kind: "robot" })),
];
const isSame = (one, other) => one?.kind === other.kind && one.name === other.name;
const isChosen = (thing) => isSame(editor.chosen, thing);
const chosenThing = () => things().find(isChosen);
const colour = (robot) => PALETTE[editor.mission.robots.indexOf(robot) % PALETTE.length];
const rounded = (value) => +value.toFixed(2);

function choose(thing) {
  editor.chosen = thing && { kind: thing.kind, name: thing.name };
  paint();
}

/** Resolves to the server's answer. */
function ask(method, path, body = undefined, { query = {}, type = undefined } = {}) {
  const address = `api/${path}?${new URLSearchParams({ ...query, tab, ...(method === "POST" && { number: uniqueName() }) })}`;
  return new Promise((resolve) => {
    if (editor.pending.push({ method, address, body, type, resolve }) === 1) sendPending();
    paint();
  });
}

const refresh = () => ask("GET", "mission");
const edit = (kind, values) => ask("POST", "edit", { edit: kind, ...values });

async function sendPending() {
  while (editor.pending.length) {
    const { method, address, body, type, resolve } = editor.pending[0];
    const reply = await answerTo(method, address, body, type);
    const mission = reply.ok || reply.status === 401 ? reply : await answerTo("GET", `api/mission?tab=${tab}`);
    const site = mission.ok && mission.floor !== editor.floor && await answerTo("GET", "api/floor");
    editor.pending.shift();
    if (site?.ok) Object.assign(editor, { site, floor: mission.floor });
    useBuilding(editor.site);
    if (mission.ok) editor.answered = mission;
    if (!reply.ok && reply.status !== 401) notify(reply.error.replace(/^./, (letter) => letter.toUpperCase()), true);
    if (!reply.ok && body?.edit) takeBack(body);
    resolve(reply);
    paint();
  }
}

/** A table is given up after a while: the server may hang up on one that is too large. */
async function answerTo(method, address, body, type) {
  for (let tries = 1; ; tries += 1) {
    const reply = await call(method, address, body, type);
    editor.isCutOff = reply.status === 0;
    if (!editor.isCutOff || (body instanceof ArrayBuffer && tries > 3)) return reply;
    paint();
    await new Promise((resolve) => { setTimeout(resolve, RETRY_MILLISECONDS); });
  }
}

/** A name that was refused may be another thing's, which the later edits must not reach. */
function takeBack(refused) {
  const { kind, name } = subjectOf(refused);
  const isAdding = refused.edit.startsWith("add_");
  const wanted = { kind, name: isAdding ? name : newNameIn(refused) };
  const later = editor.pending.filter(({ body }) => body?.edit && isSame(wanted, subjectOf(body)));
  for (const request of later) {
    if (isAdding) editor.pending.splice(editor.pending.indexOf(request), 1);
    else request.body.name = name;
  }
  if (isChosen(wanted)) editor.chosen = isAdding ? null : { kind, name };
}

/** A run of nudges that is not on its way yet goes as one. */
function nudge({ kind, name }, by) {
  const last = editor.pending.length > 1 && editor.pending.at(-1).body;
  if (!(last?.edit === "nudge" && isSame(last, { kind, name }))) return edit("nudge", { kind, name, by });
  last.by = last.by.map((sum, axis) => rounded(sum + by[axis]));
  return paint();
}

/** `at` may be a place's name for a robot. */
const move = ({ kind, name }, at) => edit(`move_${kind}`, { name, at });

function unusedName(stem) {
  const names = new Set([...things(), ...parts()].map((thing) => thing.name));
  let count = 1;
  while (names.has(stem + count)) count += 1;
  return stem + count;
}

/** A robot is like the last one, or else a TurtleBot3 Waffle. */
function add(tool, at, name = null) {
  const kind = tool === "robot" ? "robot" : "place";
  editor.chosen = { kind, name: name ?? unusedName(kind === "robot" ? "robot" : `${tool}_`) };
  if (kind === "place") return edit("add_place", { name: editor.chosen.name, at, charger: tool === "charger" });
  const { speed = 0.26, radius = 0.22, battery = null } = editor.mission.robots.at(-1)?.typed ?? {};
  const [lasts, chargesIn] = [battery?.lasts, battery?.charges_in];
  return edit("add_robot", { values: { id: editor.chosen.name, at, home: at, speed: Number(speed), radius: Number(radius), lasts, charges_in: chargesIn } });
}

window.addEventListener("focus", () => token && !editor.pending.length && refresh());
window.addEventListener("beforeunload", (event) => editor.pending.some(({ body }) => body) && event.preventDefault());
