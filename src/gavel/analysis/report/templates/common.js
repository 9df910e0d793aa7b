// Users' text reaches the page only as text nodes. Names are keys of a Map, never of an object.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const tasks = new Map(data.tasks.map((task) => [task.task, task]));
const risks = new Map((data.risk?.tasks ?? []).map((risk) => [risk.task, risk]));
const robotIndex = new Map(data.robots.map((robot, index) => [robot.robot, index]));

const PALETTE = [
  "#2f6fbf", "#d9731a", "#7b4fc4", "#13908a", "#c2418f",
  "#6b8e23", "#8c5a3c", "#1ba3d6", "#a88c00", "#4b5878",
];
const ACTIVITIES = ["driving", "performing", "waiting", "stalled", "idle", "silent"];

for (const task of data.tasks) {
  task.before = [];
  task.left_out = data.is_plan && task.status === "failed";
  const ending = task.story.findLast((line) => line[1] === task.status);
  task.ended = task.finish ?? ending?.[0] ?? (data.is_plan ? data.begin : data.end);
}
for (const task of data.tasks) {
  task.after = task.after.filter((name) => tasks.has(name));
  for (const name of task.after) tasks.get(name).before.push(task.task);
}

const view = { time: data.begin, task: null, onTime: [], onTask: [] };

function setTime(time) {
  view.time = Math.min(Math.max(time, data.begin), data.end);
  for (const listener of view.onTime) listener(view.time);
}

function choose(name) {
  view.task = tasks.get(name);
  for (const listener of view.onTask) listener(view.task);
}

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  for (const child of children.flat(3)) if (child || child === 0) node.append(child);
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

const colour = (robot) => PALETTE[(robotIndex.get(robot) ?? 0) % PALETTE.length];
const number = (value, digits = 0) =>
  value == null ? "" : (Number(value.toFixed(digits)) + 0).toLocaleString("en", {
    minimumFractionDigits: digits, maximumFractionDigits: digits,
  });
const seconds = (value, digits = 0) => `${number(value, digits)} s`;
const signed = (value, digits = 0) =>
  value == null ? "" : (Number(value.toFixed(digits)) > 0 ? "+" : "") + number(value, digits);
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const lowest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const highest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

const DAY = 86400;
const zoneFormat = (() => {
  try {
    return data.clock && new Intl.DateTimeFormat("sv-SE", {
      timeZone: data.clock.timezone, dateStyle: "short", timeStyle: "medium",
    });
  } catch {
    return null; // A fixed offset, or a zone that this browser does not know.
  }
})();

/** What the mission's clocks show at a time, as seconds since they showed 1970. */
function localSeconds(time) {
  const unix = Math.round(data.clock.start + time);
  if (!zoneFormat) return unix + data.clock.offset;
  return Date.parse(`${zoneFormat.format(1000 * unix).replace(" ", "T")}Z`) / 1000;
}

/** A time of day if the mission has a start, like 01:15:00+1d on its second day. Else seconds. */
function moment(time, digits = 0) {
  if (!data.clock || time == null) return seconds(time, digits);
  const local = localSeconds(time);
  const days = Math.floor(local / DAY) - Math.floor(localSeconds(0) / DAY);
  return new Date(1000 * local).toISOString().slice(11, 19) + (days ? `${signed(days)}d` : "");
}

const period = (from, to, word = " to ") => `${(data.clock ? moment : number)(from)}${word}${moment(to)}`;

function percent(share) {
  if (share == null) return "";
  if (share > 0 && share < 0.0005) return "<0.1%";
  if (share < 1 && share >= 0.9995) return ">99.9%";
  const isNearAnEnd = (share > 0 && share < 0.1) || (share > 0.99 && share < 1);
  return `${number(100 * share, isNearAnEnd ? 1 : 0)}%`;
}

/** A share of some runs, with its interval. None or all of them is told as a bound, not as a fact. */
function chance(figures, name) {
  const [share, [low, high]] = [figures[name], figures[`${name}_interval`]];
  if (share === 0) return `under ${percent(Math.ceil(1000 * high) / 1000)}`;
  if (share === 1) return `over ${percent(Math.floor(1000 * low) / 1000)}`;
  return [percent(share), html("small", {}, ` (${percent(low).slice(0, -1)}–${percent(high)})`)];
}

function statusOf(task) {
  if (data.is_plan) return task.left_out ? "left out" : "planned";
  return task.status;
}

const countOf = (status) => data.tasks.filter((task) => task.status === status).length;

function taskLink(name, label = name) {
  const click = () => {
    choose(name);
    byId("scene").scrollIntoView({ block: "nearest" });
  };
  return html("button", { class: "link", type: "button", click }, label);
}

const timeLink = (time) =>
  html("button", { class: "link", type: "button", click: () => setTime(time) }, moment(time));
const robotName = (robot) =>
  robot && html("span", { class: "name" },
    html("i", { class: "dot", style: `background: ${colour(robot)}` }), robot);
const legendEntry = (style, label) => html("span", {}, html("i", { style }), label);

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

/** The least of 1, 2 or 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}

/** Round times in a span, at least `least` seconds apart, and the digits that tell them apart. */
function timeTicks(begin, span, least) {
  const ofClock = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];
  const step = !data.clock ? roundStep(least)
    : ofClock.find((each) => each >= 1.3 * least) ?? DAY * Math.ceil((1.3 * least) / DAY);
  const shift = data.clock ? localSeconds(0) % step : 0;
  const ticks = [];
  for (let at = Math.ceil((begin + shift) / step); at * step - shift <= begin + span; at++) {
    ticks.push(at * step - shift);
  }
  return { ticks, digits: step < 1 ? 2 : 0 };
}
