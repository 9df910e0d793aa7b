// The robots, the tasks and the latest events.
const PAGE = 60;
const MOST_EVENTS = 50;
const MOST_OLDER = 500;
const KINDS = new Map([
  ["All", () => true],
  ["Not ended", (task) => !hasEnded(task)],
  ["Under way", (task) => task.status === "running" || task.status === "in_doubt"],
  ["Without a robot", (task) => stateOf(task) === "unplaced"],
  ["Late or at risk", (task) => task.late > 0 || scene.needs.has(`at_risk ${task.task}`)],
  ["Done", (task) => task.status === "succeeded"],
  ["Failed or cancelled", (task) => task.status === "failed" || task.status === "cancelled"],
]);
const RANKS = new Map([...STATES.keys()].map((state, rank) => [state, rank]));
const PAST = new Map([
  ["All", "succeeded,failed,cancelled"], ["Late or at risk", "succeeded"], ["Done", "succeeded"], ["Failed or cancelled", "failed,cancelled"],
]);
let listed = PAGE;
let searches = 0;
let searchTimer = 0;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function showRobots() {
  const robots = [...scene.robots.values()];
  const working = robots.filter((robot) => !isSilent(robot) && robot.mode === "active").length;
  redraw(byId("fleet-note"), robots.length > 0 && `${working} of ${robots.length} in service`);
  redraw(byId("robots"), html("tbody", {}, robots.map((robot) => {
    const [name, trouble] = [robot.robot, troubleOf(robot)];
    const more = robot.waiting_for ? `waits for ${robot.waiting_for}` : robot.tasks.length > 1 && `${robot.tasks.length - 1} more queued`;
    return html("tr", { "data-key": name, class: isChosen("robot", name) ? "chosen" : null },
      html("td", {}, robotName(name, link("robot", name, shorten(name, 14)))),
      html("td", {}, activityOf(robot), robot.mode !== "active" && [" ", resumeButton(robot)], html("small", { class: trouble ? "trouble" : null }, trouble || more || "\u00a0")),
      html("td", {}, battery(robot)),
      html("td", {}, pauseButton(robot)));
  })));
}

/** Within a state, what starts next or ended last comes first. */
function byUrgency(a, b) {
  const when = (task) => (hasEnded(task) ? -(task.finish ?? 0) : task.planned_start ?? task.submit_at ?? 1e12);
  return RANKS.get(stateOf(a)) - RANKS.get(stateOf(b)) || when(a) - when(b);
}

function taskRow(task) {
  const start = task.start != null ? moment(task.start) : task.planned_start != null && !hasEnded(task) && `~${moment(task.planned_start)}`;
  return html("tr", { "data-key": task.task, class: isChosen("task", task.task) ? "chosen" : null },
    html("td", {}, link("task", task.task), task.priority > 0 && html("small", {}, ` ${priorityOf(task)}`)),
    html("td", {}, statusBadge(task)),
    html("td", {}, robotName(task.robot)),
    html("td", {}, placeName(task.at)),
    html("td", { class: "number" }, start),
    html("td", { class: "number" }, deadlineOf(task) != null && moment(deadlineOf(task))),
    html("td", {}, task.late > 0 && html("span", { class: "late" }, `${lasting(task.late)} late. `), html("small", {}, noteOf(task)),
      task.notes && html("small", { class: "notes" }, ` “${shorten(task.notes, 80)}”`)));
}

function unlistedCount() {
  const { succeeded = 0, failed = 0, cancelled = 0 } = scene.fleet.unlisted ?? {};
  return succeeded + failed + cancelled;
}

/** A search or a filter also finds the tasks that only the history still has. */
async function searchHistory() {
  const want = ++searches;
  const [words, status] = [byId("filter").value.split(/\s+/).filter(Boolean), PAST.get(byId("kind").value)];
  const robot = words.find((word) => scene.robots.has(word)) ?? "";
  const text = words.filter((word) => word !== robot).join(" ");
  const isWanted = unlistedCount() > 0 && status && (words.length > 0 || byId("kind").value !== "All");
  const [older, isOfKind] = [new Map(), KINDS.get(byId("kind").value)];
  // The history cannot be asked for late tasks, so its pages are read until it has given them all.
  const enough = Math.min(MOST_OLDER, byId("kind").value === "Late or at risk" ? scene.fleet.unlisted?.late : Infinity);
  const found = () => [...older.keys()].filter((name) => !scene.tasks.has(name)).length;
  for (let cursor = ""; isWanted && cursor != null && found() < enough;) {
    const reply = await call("GET", `api/history?${new URLSearchParams({ status, robot, text, cursor, limit: String(MOST_OLDER) })}`);
    if (want !== searches) return;
    for (const task of reply.tasks ?? []) {
      if (isOfKind(task)) older.set(task.task, { ...task, at: inPlane(task.at, task.floor) });
    }
    cursor = reply.next;
  }
  scene.older = older;
  touch("tasks");
}

function showTasks() {
  const words = folded(byId("filter").value).split(/\s+/).filter(Boolean);
  const matches = (task) => {
    const text = folded([task.task, task.robot, placeName(task.at), STATES.get(stateOf(task))[1], noteOf(task), task.notes, task.action].join(" "));
    return words.every((word) => text.includes(word));
  };
  const total = scene.tasks.size + unlistedCount();
  const tasks = [...new Map([...scene.older, ...scene.tasks]).values()].filter(KINDS.get(byId("kind").value))
    .filter((task) => !words.length || matches(task)).sort(byUrgency);
  // What a search has found stays, although the status goes on to list it no more.
  const isSearch = words.length > 0 || byId("kind").value !== "All";
  if (isSearch) scene.older = new Map(tasks.filter(hasEnded).slice(0, 2 * MOST_OLDER).map((task) => [task.task, task]));
  const titles = ["Task", "Status", "Robot", "Place", "Start", "Deadline", "Note"];
  redraw(byId("listing-note"), tasks.length < total ? `${number(tasks.length)} of ${number(total)}` : number(tasks.length));
  redraw(byId("tasks"),
    html("thead", {}, html("tr", {}, titles.map((title, index) => html("th", { class: [4, 5].includes(index) ? "number" : null }, title)))),
    html("tbody", {}, tasks.slice(0, listed).map(taskRow)));
  redraw(byId("more"), tasks.length > listed ? button(`Show more of the other ${number(tasks.length - listed)}`, ["more"])
    : !tasks.length && (scene.tasks.size ? "No task matches." : "There are no tasks yet."));
}

const eventLine = ({ number: key, time, kind, text }) =>
  html("li", { "data-key": key }, html("time", {}, moment(time)), html("span", { class: kind }, text));

fill(byId("kind"), [...KINDS.keys()].map((kind) => html("option", {}, kind)));
for (const id of ["kind", "filter"]) {
  byId(id).addEventListener("input", () => {
    listed = PAGE;
    showTasks();
    clearTimeout(searchTimer);
    searchTimer = setTimeout(searchHistory, 200);
  });
}
byId("kind").addEventListener("change", () => {
  showTasks();
  searchHistory();
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || isTyping(event)) return;
  event.preventDefault();
  byId("filter").focus();
});
actions.set("more", () => {
  listed += 3 * PAGE;
  showTasks();
});
onChange(["robots", "charges", "choice", "events"], showRobots);
onChange(["tasks", "site", "choice", "unlisted"], showTasks);
onChange(["events"], () => redraw(byId("events"), scene.events.slice(0, MOST_EVENTS).map(eventLine)));
