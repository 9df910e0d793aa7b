// The panel that tells of the chosen task, robot, place, zone, door or lift.
const MOST_LINKS = 12;
const story = { task: null, lines: [], after: 0, asked: null, wants: 0 };
let lastFocus = null;

const panelHeading = (...title) => html("div", { class: "heading" },
  html("h2", {}, title), button("×", ["close"], { class: "close", "aria-label": "Close" }));
const links = (names) => names.length > 0 &&
  [names.slice(0, MOST_LINKS).map((name) => link("task", name)), names.length > MOST_LINKS && `and ${names.length - MOST_LINKS} more`];

/** When a task starts, counted from the tasks that it is tied to. */
function tieOf({ after, starts_with: first, min_gap: least, max_gap: given }) {
  const most = given ?? (first ? least : null);
  if (first && !most) return ["together with ", link("task", first)];
  const gap = most == null ? least && `at least ${lasting(least)}` : least === most ? lasting(most)
    : least ? `${lasting(least)} to ${lasting(most)}` : `within ${lasting(most)}`;
  return gap && (first ? [`${gap} after the start of `, link("task", first)] : [`${gap} after the end of `, links(after)]);
}

function taskPanel(task) {
  const name = task.task;
  const span = spanOf(task, scene.fleet.time ?? 0);
  const linksTo = (isLinked) => links([...scene.tasks.values()].filter(isLinked).map((other) => other.task));
  return [
    panelHeading(name, statusBadge(task)),
    task.reason && html("p", { class: task.status === "succeeded" ? null : "reason" }, sentence(`Reason: ${task.reason}`)),
    facts([
      ["Waits for", task.waiting_for],
      ["Place", task.at && link("place", placeName(task.at))],
      ["Robot", task.robot && robotName(task.robot, link("robot", task.robot))],
      [task.start == null ? "Planned" : "Time", span && (span[1] - span[0] < 1 ? moment(span[0]) : period(...span))],
      ["Not before", task.earliest_start > (scene.fleet.time ?? 0) && moment(task.earliest_start)],
      ["Due", task.due != null && [moment(task.due), task.late > 0 && html("span", { class: "late" }, `, ${lasting(task.late)} late`)]],
      ["Done by", task.latest_finish != null && `${moment(task.latest_finish)}, or it fails`],
      ["Every", task.every && lasting(task.every) + (task.until == null ? "" : `, until ${moment(task.until)}`)],
      ["Priority", task.priority && priorityOf(task)],
      ["Action", task.action],
      ["Confirmed by", task.confirm && "a person"],
      ["Notes", task.notes && html("span", { class: "notes" }, task.notes)],
      ["After", links(task.after)],
      ["Starts", tieOf(task)],
      ["Tied to it", linksTo((other) => other.starts_with === name)],
      ["Needed by", linksTo((other) => other.after.includes(name))],
    ]),
    html("div", { class: "buttons command", "data-key": "buttons" },
      awaitsPerson(task) && confirmButton(name),
      task.status === "in_doubt" && settleButtons(name),
      task.load_on && commandButton("I have taken its load off", ["unload", task.load_on, name]),
      task.status === "open" && commandButton("Amend", ["amend", name]),
      !hasEnded(task) && cancelButton(task)),
    story.task === name && story.lines.length > 0 && html("ol", {}, story.lines.map(eventLine)),
  ];
}

function robotPanel(robot) {
  const [name, trouble] = [robot.robot, troubleOf(robot)];
  const charge = [...scene.charges.values()].find((each) => each.robot === name && each.status === "open");
  return [
    panelHeading(dot(name), name),
    trouble && html("p", { class: "reason" }, sentence(`It ${trouble}`)),
    facts([
      ["Now", activityOf(robot)],
      ["Waits for", robot.waiting_for],
      ["Behind by", robot.delay >= 1 && lasting(robot.delay)],
      ["Battery", battery(robot)],
      ["Next charge", charge && [charge.charger, charge.planned_start != null && `, ${moment(charge.planned_start)}`]],
      ["At", scene.poses.has(name) && coordinates(scene.poses.get(name).at)],
      ["Tasks", links(robot.tasks)],
    ]),
    html("div", { class: "buttons command", "data-key": "buttons" },
      pauseButton(robot),
      resumeButton(robot),
      modeButton("Drain", name, robot.mode === "active"),
      robot.level != null && modeButton("Charge", name, mayMove(robot)),
      robot.mode !== "removed" && commandButton("Remove", ["robot", name, "remove"], "danger")),
    html("p", { class: "note command" }, "A paused robot stops at once. A drained one first finishes what it has begun."),
  ];
}

function placePanel(name) {
  const at = pointNamed(name);
  const there = [...scene.tasks.values()].filter((task) => at && task.at && coordinates(task.at) === coordinates(at) && !hasEnded(task));
  return [
    panelHeading(name, scene.site.chargers.includes(name) && html("span", { class: "succeeded" }, "charger")),
    facts([["At", at && coordinates(at)], ["Tasks", links(there.sort(byUrgency).map((task) => task.task))]]),
    html("div", { class: "buttons command" },
      commandButton("Deliver from here", ["order", "delivery", name]),
      commandButton("Send a robot here", ["order", "task", name])),
  ];
}

function showDetails() {
  const { kind, name } = view;
  const thing = { task: scene.tasks.get(name) ?? scene.older.get(name), robot: scene.robots.get(name), place: name, part: partNamed(name) }[kind];
  const panel = { task: taskPanel, robot: robotPanel, place: placePanel, part: partPanel }[kind];
  byId("story").hidden = !panel;
  redraw(byId("story"), panel && (thing ? panel(thing)
    : [panelHeading(name), html("p", { class: "empty" }, `The fleet does not list this ${kind === "part" ? "area" : kind} now.`)]));
}

/** It is asked for when its task is chosen, and again after each event about it. */
async function loadStory() {
  const name = view.kind === "task" ? view.name : null;
  const latest = scene.events.find((event) => event.task === name)?.number ?? 0;
  if (name == null || (story.asked === name && story.after >= latest)) return;
  const want = ++story.wants;
  Object.assign(story, { asked: name, after: latest });
  const reply = await call("GET", taskPath(name));
  if (want !== story.wants) return;
  Object.assign(story, reply.ok ? { task: name, lines: reply.story } : { asked: null });
  touch("story");
}

actions.set("choose", (kind, name) => {
  if (!byId("side").querySelector("#story:focus-within")) lastFocus = document.activeElement;
  choose(kind, name);
  showDetails();
  const at = { task: scene.tasks.get(name)?.at, robot: scene.poses.get(name)?.at, place: pointNamed(name), part: spotOf(partNamed(name)) }[kind];
  if (at) floor.reveal(at);
  byId("story").focus();
});
actions.set("close", () => {
  choose(null);
  if (lastFocus?.isConnected) lastFocus.focus();
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && view.kind && !document.querySelector("dialog[open]")) actions.get("close")();
});
onChange(["choice"], () => { story.asked = null; });
onChange(["choice", "events"], loadStory);
onChange(["choice", "tasks", "robots", "story", "closures", "devices"], showDetails);
