// A row for each robot: what it has done, what it is doing, and what it should do next.
const timeline = { cursor: html("div", { id: "cursor" }), x: null, scrolled: 0, drawnAt: -Infinity, timer: null, isHeld: false };

/** From and to, or null for a task that has no time yet. @returns {[number, number] | null} */
function spanOf(task, now) {
  const start = task.start ?? (task.status === "running" ? now : hasEnded(task) ? null : task.planned_start);
  if (start == null) return null;
  return [start, task.finish ?? Math.max(start + (task.duration ?? 0), task.start == null ? start : now)];
}

/** In round steps, so that it does not creep with the clock. */
function shownSpan(bars, now) {
  const last = highest([now + 60, ...bars.map(({ span }) => span[1])]);
  const first = Math.max(lowest([now, ...bars.map(({ span }) => span[0])]), now - Math.max((last - now) / 2, 600));
  const step = roundStep((last - first) / 10);
  const begin = step * Math.floor(first / step);
  return { begin, span: step * Math.ceil((last + step / 4) / step) - begin };
}

/** It may run on past its bar, up to the next one. Stumps of names would only be noise. */
function scheduleLabel(name, left, limit, middle) {
  return limit - left >= Math.min(6 * name.length + 4, 70) && barLabel(name, left + 2, limit - 3, middle, "dark");
}

function scheduleBar({ task, span: [from, to], next }, x, y, height) {
  const [middle, stroke] = [y + height / 2, colour(task.robot)];
  const isLate = task.late > 0 || scene.needs.has(`at_risk ${task.task}`);
  const isActive = task.status === "running" || task.status === "in_doubt";
  const look = task.charger ? { class: "charge" }
    : isActive ? { class: "active", fill: stroke, stroke } : hasEnded(task) ? { class: "ended" } : { class: "queued", fill: stroke, stroke };
  const name = task.charger ? `charge at ${task.charger}` : task.task;
  const target = task.charger ? ["choose", "robot", task.robot] : ["choose", "task", task.task];
  const sign = { succeeded: "✓", running: "▶\ufe0e", in_doubt: "?" }[task.status];
  const isUndone = !task.charger && hasEnded(task) && !sign;
  return svg("g", { class: "bar", "data-do": JSON.stringify(target) },
    svg("title", {}, `${name}: ${STATES.get(stateOf(task))[1]}`),
    box(x, from, to, y, height, { rx: 2, ...look }),
    isLate && box(x, from, to, y, height, { class: "overdue", fill: "none", rx: 2 }),
    isChosen("task", task.task) && box(x, from, to, y - 2, height + 4, { class: "ring", rx: 3 }),
    scheduleLabel(sign ? `${sign} ${name}` : name, Math.max(x(isUndone ? to : from), 0) + (isUndone ? 7 : 0), x(next), middle),
    isUndone && endMark({ ...task, ended: to }, x, middle));
}

/** Only the rows in sight have bars. */
function drawSchedule() {
  const [root, now] = [byId("gantt"), scene.fleet.time ?? 0];
  const scrolled = root.scrollTop;
  const names = [...scene.robots.keys()];
  const height = names.length <= 8 ? 32 : 22;
  const tops = new Map(names.map((name, row) => [name, row * height]));
  const bars = [...scene.tasks.values(), ...scene.charges.values()]
    .map((task) => ({ task, span: spanOf(task, now), next: 0 })).filter(({ task, span }) => span && tops.has(task.robot));
  const shown = shownSpan(bars, now);
  const starts = new Map();
  for (const bar of bars.sort((a, b) => b.span[0] - a.span[0])) {
    bar.next = starts.get(bar.task.robot) ?? shown.begin + shown.span;
    starts.set(bar.task.robot, bar.span[0]);
  }
  const isInSight = ({ task }) => Math.abs(tops.get(task.robot) - scrolled - 150) < 150 + 3 * height;
  const chosen = view.kind === "task" && scene.tasks.get(view.name);
  const row = tops.get(view.kind === "robot" ? view.name : chosen?.robot);
  ({ x: timeline.x } = timeChart(root, {
    ...shown, names, height, zoom: 2 ** byId("zoom").value, cursor: timeline.cursor,
    label: (name) => svg("text", { y: tops.get(name) + height / 2 + 4, "data-do": JSON.stringify(["choose", "robot", name]) }, shorten(name, 24)),
    draw: (x, grid) => [
      row != null && !chosen && svg("rect", { class: "band", y: row, width: "100%", height }),
      grid,
      chosen && row != null && windowOf({ ...chosen, latest_finish: deadlineOf(chosen) }, shown.begin, x, row, height),
      bars.filter((bar) => bar.span[1] >= shown.begin && isInSight(bar)).reverse()
        .map((bar) => scheduleBar(bar, x, tops.get(bar.task.robot) + 4, height - 8)),
    ],
  }));
  Object.assign(timeline, { drawnAt: performance.now(), scrolled });
  showNow();
}

/** At most once a second, and never under a finger. */
function showSchedule() {
  clearTimeout(timeline.timer);
  const wait = timeline.isHeld ? 200 : timeline.drawnAt + 1000 - performance.now();
  if (wait > 0) timeline.timer = setTimeout(showSchedule, wait);
  else drawSchedule();
}

function showNow() {
  if (timeline.x) timeline.cursor.style.transform = `translateX(${timeline.x(scene.fleet.time ?? 0)}px)`;
}

function showScheduleLegend() {
  fill(byId("gantt-legend"),
    legendEntry("background: #dbe0e7", "done"),
    legendEntry("background: #97b7df; border: 2px solid #2f6fbf", "under way"),
    legendEntry("background: #dee8f5; border: 1px solid #2f6fbf", "planned"),
    legendEntry("border: 2px dashed var(--bad)", "late"),
    scene.site.chargers.length > 0 && legendEntry("background: #d5eddf; border: 1px solid var(--good)", "charge"),
    legendEntry("width: 2px; background: var(--bad)", "now"));
}

byId("gantt").addEventListener("pointerdown", () => { timeline.isHeld = true; });
for (const name of ["pointerup", "pointercancel"]) window.addEventListener(name, () => { timeline.isHeld = false; });
byId("zoom").addEventListener("input", () => {
  drawSchedule();
  byId("gantt").scrollLeft = timeline.x(scene.fleet.time ?? 0) - byId("gantt").clientWidth / 4;
});
byId("gantt").addEventListener("scroll", () => Math.abs(byId("gantt").scrollTop - timeline.scrolled) > 40 && drawSchedule());
window.addEventListener("resize", drawSchedule);
setInterval(showSchedule, 5000);
onChange(["site"], showScheduleLegend);
onChange(["tasks", "charges", "robots"], showSchedule);
onChange(["choice"], drawSchedule);
onChange(["fleet"], showNow);
