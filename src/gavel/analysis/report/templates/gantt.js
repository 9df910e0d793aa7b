// Planned against actual, with a row for each task or for each robot.
const FEW_TASKS = 40;
const FEW_DEPENDENCIES = 25;
const drawsAllDependencies =
  data.tasks.length <= FEW_TASKS && data.tasks.flatMap((task) => task.after).length <= FEW_DEPENDENCIES;

function showGantt() {
  const root = byId("gantt");
  const cursor = html("div", { id: "cursor" });
  let chart;

  function draw() {
    const middle = chart ? (root.scrollLeft + root.clientWidth / 2) / root.scrollWidth : 0;
    const isByTask = byId("rows").value === "task";
    const rows = isByTask ? taskRows() : robotRows();
    const last = highest([data.end, data.planned_makespan ?? 0, ...(isByTask ? data.tasks.map(lastMoment) : [])]);
    const span = 1.03 * (last - data.begin) || 1;
    const [under, over] = [svg("g"), svg("g", { "pointer-events": "none" })];
    const { x, width } = timeChart(root, {
      ...rows, begin: data.begin, span, zoom: 2 ** byId("zoom").value, seek: setTime, cursor,
      draw: (x, grid) => [arrowhead(), under, grid, rows.draw(x), over],
    });
    chart = { rows, x, width, under, over };
    root.scrollLeft = middle * root.scrollWidth - root.clientWidth / 2;
    fill(byId("gantt-legend"), ganttLegend(isByTask));
    showTime(view.time);
    showTask(view.task, false);
  }

  function showTime(time) {
    cursor.style.transform = `translateX(${chart.x(time)}px)`;
  }

  function showTask(task, reveals = true) {
    const { rows, x, width, under, over } = chart;
    fill(under);
    fill(over);
    const y = task && rows.top(task);
    if (y == null) return;
    fill(under, svg("rect", { class: "band", y, width, height: rows.height }));
    const related = [...task.after.map((name) => [name, task.task]), ...task.before.map((name) => [task.task, name])];
    fill(over,
      rows.emphasise(task, x),
      related.map(([from, to]) => dependency(tasks.get(from), tasks.get(to), rows, x, "strong")));
    const across = x(startOf(task) ?? data.begin);
    if (reveals && (y < root.scrollTop || y > root.scrollTop + root.clientHeight - 50)) {
      root.scrollTop = y - root.clientHeight / 2;
    }
    if (reveals && (across < root.scrollLeft || across > root.scrollLeft + root.clientWidth - 200)) {
      root.scrollLeft = across - root.clientWidth / 2;
    }
  }

  byId("rows").value = data.tasks.length <= FEW_TASKS ? "task" : "robot";
  byId("rows").addEventListener("change", draw);
  byId("zoom").addEventListener("change", draw);
  window.addEventListener("resize", draw);
  view.onTime.push(showTime);
  view.onTask.push(showTask);
  draw();
}

const startOf = (task) => task.start ?? task.planned_start;
const finishOf = (task) =>
  task.start == null ? task.planned_start + task.duration : task.finish ?? task.ended;

/** Deadlines stretch the axis, but one far beyond the end would squeeze everything else. */
const lastMoment = (task) => (task.latest_finish <= 1.35 * data.end ? task.latest_finish ?? 0 : 0);

function bar(task, ...shapes) {
  const times = task.start == null ? "" : `, ${period(task.start, finishOf(task))}`;
  return svg("g", { class: "bar", click: () => choose(task.task) },
    svg("title", {}, `${task.task}: ${statusOf(task)}${times}`), shapes);
}

const plannedBox = (task, x, y, height, look) =>
  !data.is_plan && task.planned_start != null &&
  box(x, task.planned_start, task.planned_start + task.duration, y, height, { class: "planned", ...look });
const actualBox = (task, x, y, height, fill) =>
  task.start != null && box(x, task.start, finishOf(task), y, height, { fill, rx: 1 });
const diamond = (x, y, title) =>
  svg("path", { class: "move", d: `M${x} ${y - 6}l6 6-6 6-6-6z`, stroke: "#fff" }, svg("title", {}, title));
const moveTitle = ([time, name, from, to]) => `${name} moves from ${from} to ${to} at ${moment(time)}`;

function arrowhead() {
  const shape = { id: "head", viewBox: "0 0 6 6", refX: 6, refY: 3, markerWidth: 5, markerHeight: 5, orient: "auto" };
  return svg("marker", shape, svg("path", { d: "M0 0l6 3-6 3z", fill: "#5d6878" }));
}

function dependency(from, to, rows, x, kind = "") {
  if ([from, to].some((task) => startOf(task) == null || rows.top(task) == null)) return null;
  const [x0, x1] = [x(finishOf(from)), x(startOf(to))];
  const [y0, y1] = [from, to].map((task) => rows.top(task) + rows.middle);
  const d = `M${x0} ${y0}C${x0 + 25} ${y0} ${x1 - 25} ${y1} ${x1} ${y1}`;
  return svg("path", { class: `arrow ${kind}`, d, "marker-end": "url(#head)" });
}

/** In the bar if it fits, and else behind it. */
function robotLabel(task, x, y) {
  const [left, right] = [x(task.start ?? task.ended), x(task.start == null ? task.ended : finishOf(task))];
  const fits = right - left >= 6 * task.robot.length + 4;
  return svg("text", { x: fits ? left + 3 : right + 7, y, class: fits ? "inside" : "quiet halo" }, task.robot);
}

function taskRows() {
  const moment = (task) => startOf(task) ?? task.earliest_start;
  const ordered = [...data.tasks].sort((a, b) => moment(a) - moment(b));
  const height = ordered.length <= FEW_TASKS ? 24 : 20;
  const tops = new Map(ordered.map((task, row) => [task.task, row * height]));
  const bars = data.is_plan ? [4, height - 8] : [height * 0.36, height * 0.52];
  const rows = {
    height,
    middle: bars[0] + bars[1] / 2,
    names: ordered.map((task) => task.task),
    top: (task) => tops.get(task.task),
    label: (name, row) => svg("text",
      { y: row * height + height / 2 + 4, class: tasks.get(name).status, click: () => choose(name) },
      svg("title", {}, name), shorten(name, 24)),
    emphasise: () => null,
    draw: (x) => [
      ordered.map((task) => {
        const y = rows.top(task);
        return bar(task,
          windowOf(task, data.begin, x, y + 1, height - 2),
          plannedBox(task, x, y + 3, height * 0.17, { fill: "#fff", stroke: colour(task.planned_robot) }),
          actualBox(task, x, y + bars[0], bars[1], colour(task.robot)),
          endMark(task, x, y + height / 2),
          task.robot && robotLabel(task, x, y + rows.middle + 3.5));
      }),
      drawsAllDependencies && ordered.map((task) =>
        task.after.map((name) => dependency(tasks.get(name), task, rows, x))),
      data.moves.filter((move) => tops.has(move[1])).map((move) =>
        diamond(x(move[0]), tops.get(move[1]) + height / 2, moveTitle(move))),
    ],
  };
  return rows;
}

function robotRows() {
  const height = data.robots.length <= 14 ? 34 : 24;
  const topOf = (robot) => (robotIndex.has(robot) ? robotIndex.get(robot) * height : null);
  const [barTop, barHeight] = data.is_plan ? [4, height - 8] : [height * 0.36, height * 0.52];
  const middle = barTop + barHeight / 2;
  const rows = {
    height,
    middle,
    names: data.robots.map((robot) => robot.robot),
    top: (task) => topOf(task.robot ?? task.planned_robot),
    label: (name, row) => svg("text", { y: row * height + middle + 4 }, shorten(name, 24)),
    emphasise: (task, x) => [
      windowOf(task, data.begin, x, rows.top(task), height),
      task.planned_start != null && !data.is_plan && box(x, task.planned_start, task.planned_start + task.duration,
        topOf(task.planned_robot) + 6, height * 0.1, { class: "ring" }),
      task.start != null && box(x, task.start, finishOf(task), rows.top(task) + barTop, barHeight, { class: "ring" }),
      data.moves.filter((move) => move[1] === task.task).map(([time, , from, to]) => svg("path", {
        class: "move", d: `M${x(time)} ${topOf(from) + middle}V${topOf(to) + middle}`,
        stroke: "var(--caution)", "stroke-width": 2, "marker-end": "url(#head)",
      })),
    ],
    draw: (x) => [
      data.robots.map((robot, row) => ["driving", "waiting", "stalled", "silent"].map((activity) => {
        const spells = robot.spells.filter((spell) => spell[2] === activity);
        const d = spells.map(([begin, end]) => `M${x(begin)} ${row * height + middle}H${x(end)}`).join("");
        return d && svg("path", { d, stroke: `var(--${activity})`, "stroke-width": barHeight * (activity === "stalled" ? 1 : 0.35) });
      })),
      data.tasks.filter((task) => rows.top(task) != null).map((task) => {
        const y = rows.top(task);
        return bar(task,
          plannedBox(task, x, topOf(task.planned_robot) + 6, height * 0.1, { fill: "#b3bcc9" }),
          actualBox(task, x, y + barTop, barHeight, "var(--performing)"),
          task.start != null && barLabel(task.task, x(task.start), x(finishOf(task)), y + middle));
      }),
      data.moves.filter((move) => topOf(move[2]) != null).map((move) =>
        bar(tasks.get(move[1]) ?? {}, diamond(x(move[0]), topOf(move[2]) + middle, moveTitle(move)))),
      data.tasks.filter((task) => task.status !== "succeeded" && rows.top(task) != null).map((task) =>
        bar(task, endMark(task, x, rows.top(task) + middle))),
    ],
  };
  return rows;
}

function ganttLegend(isByTask) {
  const solid = (name) => legendEntry(`height: 5px; background: var(--${name})`, name);
  return [
    !data.is_plan &&
      legendEntry(isByTask ? "height: 6px; border: 1px solid #2f6fbf" : "height: 4px; background: #b3bcc9", "planned"),
    legendEntry(`background: ${isByTask ? "#2f6fbf" : "var(--performing)"}`, data.is_plan ? "planned" : "actual"),
    isByTask
      ? legendEntry("background: #e9edf2; border-right: 2px solid #7c8797", "window")
      : ["driving", "waiting", ...(data.is_plan ? [] : ["stalled"])].map(solid),
    html("span", {}, isByTask && drawsAllDependencies ? "→ dependency" : "→ dependency (click a task)"),
    !data.is_plan && legendEntry("width: 7px; height: 7px; rotate: 45deg; background: var(--caution)", "moved"),
    html("span", {}, html("b", { class: "failed" }, "✕ "), data.is_plan ? "left out" : "failed"),
    countOf("cancelled") > 0 && html("span", {}, html("b", { class: "cancelled" }, "– "), "cancelled"),
  ];
}
