// How tasks and robots are named. Every state has a word and a sign beside its colour.
const ENDED = ["succeeded", "failed", "cancelled"];
const STATES = new Map([
  ["in_doubt", ["?", "in doubt"]], ["running", ["▶\ufe0e", "under way"]], ["queued", ["○", "queued"]],
  ["unplaced", ["◌", "no robot"]], ["recurs", ["↻", "recurs"]], ["later", ["…", "to come"]],
  ["failed", ["✕", "failed"]], ["succeeded", ["✓", "done"]], ["cancelled", ["–", "cancelled"]],
]);
const PRIORITIES = new Map([[-1, "low"], [0, "normal"], [1, "high"], [2, "urgent"]]);
const LOW_BATTERY = 0.2;

function stateOf(task) {
  if (task.status !== "open") return task.status;
  if (task.every) return "recurs";
  if (task.submit_at != null) return "later";
  return task.robot ? "queued" : "unplaced";
}

function statusBadge(task) {
  const [sign, word] = STATES.get(stateOf(task));
  return html("span", { class: `status ${stateOf(task)}` }, html("b", { "aria-hidden": "true" }, sign), word);
}

const awaitsPerson = (task) => task.status === "running" && ["confirmation", "unconfirmed"].includes(task.code);
const pickupOf = (task) => (task.after.includes(task.same_robot_as) ? scene.tasks.get(task.same_robot_as) : null);
const hasEnded = (task) => ENDED.includes(task.status);
const deadlineOf = (task) => (task.due == null ? task.latest_finish : Math.min(task.due, task.latest_finish ?? Infinity));
const priorityOf = (task) => PRIORITIES.get(task.priority ?? 0) ?? String(task.priority);
const placeName = (at) => (at ? scene.placeNames.get(coordinates(at)) ?? coordinates(at) : "");
const noteOf = (task) => (task.waiting_for ? `waits for ${task.waiting_for}` : task.reason ?? "");

/** A length of time, as exact as a person cares. */
function lasting(time) {
  if (time < 120) return seconds(time);
  return time < 7200 ? `${number(time / 60)} min` : `${number(time / 3600, 1)} h`;
}

const colours = new Map();
function colour(robot) {
  if (!colours.has(robot)) [...scene.robots.keys()].forEach((name, index) => colours.set(name, PALETTE[index % PALETTE.length]));
  return colours.get(robot) ?? "var(--muted)";
}

const link = (kind, name, label = name) => button(label, ["choose", kind, name], { class: "link" });
const dot = (robot) => html("i", { class: "dot", style: `background: ${colour(robot)}` });
const robotName = (robot, label = robot) => robot && html("span", { class: "name" }, dot(robot), label);

/** What is wrong with it. Its mode is told apart, and a stranded load under "Needs you". */
const troubleOf = ({ mode, code, trouble }) =>
  (mode === "removed" || ["paused", "drained", "holds_load"].includes(code) ? "" : trouble ?? "");

/** A robot that has yet to report to a new auctioneer is absent too, but in no trouble. */
const isSilent = (robot) => !robot.present && Boolean(robot.trouble);

function activityOf(robot) {
  if (robot.mode === "removed" || robot.mode === "paused") return robot.mode;
  if (!robot.present) return isSilent(robot) ? "absent" : "reporting in";
  const task = robot.tasks[0];
  if (robot.charger) return `charging at ${robot.charger}`;
  const charge = [...scene.charges.values()].find((each) => each.robot === robot.robot && each.status === "open");
  const isToCharge = charge && !(scene.tasks.get(task)?.planned_start < charge.planned_start);
  const goal = isToCharge ? charge.charger : task;
  const doing = { driving: goal && `driving to ${goal}`, waiting: goal && `waiting at ${goal}`, performing: task && `doing ${task}` };
  if (awaitsPerson(scene.tasks.get(task) ?? {})) return `waiting for a person to confirm ${task}`;
  if (scene.fleet.alarm?.length && robot.phase === "idle") return "out of the way for the alarm";
  return (doing[robot.phase] || robot.phase) + (robot.mode === "drained" ? ", drained" : "");
}

const battery = ({ level, charger }) => level != null &&
  html("span", { class: level < LOW_BATTERY ? "battery low" : "battery", title: "Battery" },
    html("i", { style: `--share: ${100 * level}%` }), `${number(100 * level)}%`,
    charger ? " ↑" : level < LOW_BATTERY && " low");
