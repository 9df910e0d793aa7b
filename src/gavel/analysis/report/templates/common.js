// The report's data, and what is chosen in it.
const data = JSON.parse(document.getElementById("data").textContent);
useClock(data.clock);
useBuilding(data.site);
const tasks = new Map(data.tasks.map((task) => [task.task, task]));
const risks = new Map((data.risk?.tasks ?? []).map((risk) => [risk.task, risk]));
const robotIndex = new Map(data.robots.map((robot, index) => [robot.robot, index]));

const ACTIVITIES = ["driving", "performing", "charging", "waiting", "stalled", "idle", "silent"];

for (const task of data.tasks) {
  [task.before, task.links] = [[], []];
  task.left_out = data.is_plan && task.status === "failed";
  const ending = task.story.findLast((line) => line[1] === task.status);
  task.ended = task.finish ?? ending?.[0] ?? (data.is_plan ? data.begin : data.end);
}
for (const task of data.tasks) {
  task.after = task.after.filter((name) => tasks.has(name));
  for (const name of task.after) tasks.get(name).before.push(task.task);
  for (const tie of task.ties.filter(({ first }) => tasks.has(first))) {
    const link = { ...tie, first: tasks.get(tie.first), second: task };
    for (const end of [link.first, task]) end.links.push(link);
  }
}

const chargesOf = new Map();
for (const charge of data.charges) {
  if (!chargesOf.has(charge.robot)) chargesOf.set(charge.robot, []);
  chargesOf.get(charge.robot).push(charge);
}

const failedCharges = data.charges.filter((charge) => charge.failure).length;

const byPlace = new Map(data.tasks.map((task) => [`${task.at}`, []]));
for (const task of data.tasks) byPlace.get(`${task.at}`).push(task);
const tasksAt = (at) => byPlace.get(`${at}`);

const view = { time: data.begin, task: null, onTime: [], onTask: [], onSpot: [], cameFrom: null };

function setTime(time) {
  view.time = Math.min(Math.max(time, data.begin), data.end);
  for (const listener of view.onTime) listener(view.time);
}

function choose(name) {
  view.task = tasks.get(name);
  for (const listener of view.onTask) listener(view.task);
}

const colour = (robot) => PALETTE[(robotIndex.get(robot) ?? 0) % PALETTE.length];

const lateBy = (late) => `${seconds(Math.max(late, 0.1), late < 10 ? 1 : 0)} late`;

const FAMILY = getComputedStyle(document.body).fontFamily;
const widthOf = (text, size = "11px") => textWidth(text, `${size} ${FAMILY}`);

/** As much of a name as fits. An ellipsis stands for its middle, since names often differ in their last letters. */
function fitted(text, width) {
  const fits = (shown) => widthOf(shown, "600 11px") <= width;
  if (fits(text)) return text;
  const letters = [...text];
  const [head, tail] = [letters.slice(0, -3).slice(0, 60), letters.slice(-3).join("")];
  while (head.length && !fits(`${head.join("")}…${tail}`)) head.pop();
  return `${head.join("")}…${tail}`;
}

function percent(share) {
  if (share == null) return "";
  if (share > 0 && share < 0.0005) return "<0.1%";
  if (share < 1 && share >= 0.9995) return ">99.9%";
  const isNearAnEnd = (share > 0 && share < 0.1) || (share > 0.99 && share < 1);
  return `${number(100 * share, isNearAnEnd ? 1 : 0)}%`;
}

/** A share of some runs, with its interval. None or all of them is told as a bound, not as a fact. */
function chance(figures, name) {
  if (figures[name] == null) return "unknown";
  const [share, [low, high]] = [figures[name], figures[`${name}_interval`]];
  if (share === 0) return `under ${percent(Math.ceil(1000 * high) / 1000)}`;
  if (share === 1) return `over ${percent(Math.floor(1000 * low) / 1000)}`;
  return [percent(share), html("small", {}, ` (${percent(low).slice(0, -1)}–${percent(high)})`)];
}

function statusOf(task) {
  if (data.is_plan) return task.left_out ? "left out" : "planned";
  return task.status.replace("_", " ");
}

const countOf = (status) => data.tasks.filter((task) => task.status === status).length;

/** A link that changes the map or the story, and leads there. Escape leads back. */
function sceneLink(label, change, target = "map") {
  const click = ({ currentTarget }) => {
    if (!byId("story").contains(currentTarget)) view.cameFrom = currentTarget;
    change();
    byId(target).focus({ preventScroll: true });
    byId(target).scrollIntoView({ block: "nearest" });
  };
  return html("button", { class: "link", type: "button", click }, label);
}

/** Enter chooses the next of the tasks that `listed` gives, and Shift and Enter the one before. */
function stepThrough(root, listed) {
  root.addEventListener("keydown", (event) => {
    const all = event.key === "Enter" ? listed() : [];
    if (all.length) choose(all.at((all.indexOf(view.task) + (event.shiftKey ? -1 : 1)) % all.length).task);
  });
}

const plural = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const taskLink = (name, label = name) => sceneLink(label, () => choose(name), "story");
const showSpot = (at) => view.onSpot.forEach((show) => show(at));
const timeLink = (time) => sceneLink(moment(time), () => setTime(time));
const robotName = (robot) =>
  robot && html("span", { class: "name" },
    html("i", { class: "dot", style: `background: ${colour(robot)}` }), robot);

/** A flash of lightning, 12 pixels tall, around a point. */
const bolt = (x, y) => svg("path", { class: "bolt", d: `M${x + 1.5} ${y - 6}l-5.5 7h3.5l-1 5 5.5-7h-3.5z` });
const iconEntry = (label, ...shapes) =>
  html("span", {}, svg("svg", { width: 16, height: 14, viewBox: "-8 -7 16 14" }, shapes), label);

/** The index of the last entry of a sorted list whose key is at most `value`, or -1. */
function indexAt(list, value, key = (entry) => entry) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(list[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Words to follow a robot's name if it was stalled or silent at that time. */
function troubleAt(robot, time) {
  const spells = data.robots[robotIndex.get(robot)]?.spells ?? [];
  const activity = spells[indexAt(spells, time, (spell) => spell[0])]?.[2];
  return ["stalled", "silent"].includes(activity) ? ` (${activity})` : "";
}
