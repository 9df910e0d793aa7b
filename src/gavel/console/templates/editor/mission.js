// The mission as the server holds it. Requests go one at a time, and each answers with all of it.
const editor = {
  mission: { places: [], robots: [], problems: [], warnings: [], task_places: [], missing_places: [] },
  site: { map: null, edges: [] },
  floor: null,
  chosen: null, // Its kind, "place" or "robot", and its name.
  queue: Promise.resolve(),
  waiting: 0,
  painters: [],
};

const paint = () => editor.painters.forEach((painter) => painter());
const things = () => [
  ...editor.mission.places.map((place) => Object.assign(place, { kind: "place" })),
  ...editor.mission.robots.map((robot) => Object.assign(robot, { kind: "robot" })),
];
const isChosen = ({ kind, name }) => editor.chosen?.kind === kind && editor.chosen.name === name;
const chosenThing = () => things().find(isChosen);
const colour = (robot) => PALETTE[editor.mission.robots.indexOf(robot) % PALETTE.length];

function choose(thing) {
  editor.chosen = thing && { kind: thing.kind, name: thing.name };
  paint();
}

/** Resolves to whether it was done. */
function ask(...request) {
  editor.waiting += 1;
  editor.queue = editor.queue.then(async () => {
    const reply = await call(...request);
    const mission = reply.status === 409 ? await call("GET", "api/mission") : reply;
    if (!reply.ok && reply.status !== 401) notify(reply.error.replace(/^./, (letter) => letter.toUpperCase()), true);
    if (mission.ok) await take(mission);
    editor.waiting -= 1;
    paint();
    return reply.ok;
  });
  return editor.queue;
}

async function take(mission) {
  const site = mission.floor === editor.floor ? null : await call("GET", "api/floor");
  if (site?.ok) Object.assign(editor, { site, floor: mission.floor });
  editor.mission = mission;
  document.body.classList.toggle("watching", !mission.may_edit);
  if (mission.not_redone.length) notify(`These edits no longer fit:\n${mission.not_redone.join("\n")}`, true);
}

const edit = (kind, values) => ask("POST", "api/edit", { edit: kind, ...values });

/** A robot that is at home takes its home along. `at` may be a place's name for a robot. */
function move({ kind, name, typed }, at) {
  if (kind === "place") return edit("move_place", { name, at });
  const isAtHome = JSON.stringify(typed.home) === JSON.stringify(typed.at);
  return edit("change_robot", { name, values: { at, ...(isAtHome && { home: at }) } });
}

function unusedName(stem) {
  const names = new Set(things().map((thing) => thing.name));
  let count = 1;
  while (names.has(stem + count)) count += 1;
  return stem + count;
}

/** A robot is like the last one, or else a TurtleBot3 Waffle. */
async function add(tool, at, name = null) {
  await editor.queue;
  const kind = tool === "robot" ? "robot" : "place";
  const thing = { kind, name: name ?? unusedName(kind === "robot" ? "robot" : `${tool}_`) };
  const { speed = 0.26, radius = 0.22, battery } = editor.mission.robots.at(-1)?.typed ?? {};
  const values = { id: thing.name, at, home: at, speed: Number(speed), radius: Number(radius), lasts: battery?.lasts, charges_in: battery?.charges_in };
  const isAdded = await (kind === "robot" ? edit("add_robot", { values }) : edit("add_place", { name: thing.name, at, charger: tool === "charger" }));
  if (isAdded) choose(thing);
  return isAdded;
}

window.addEventListener("focus", () => token && !editor.waiting && ask("GET", "api/mission"));
