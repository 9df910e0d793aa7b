// Planned against actual, with a row for each task or for each robot.
const FEW_TASKS = 40;
const FEW_DEPENDENCIES = 25;
const dueCount = data.dues.tasks;
const allTies = [...new Set(data.tasks.flatMap((task) => task.links))];
const hasFewDues = dueCount <= 12 * data.robots.length && dueCount <= 150;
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
    const margin = namesWidth(rows.names, root);
    const [under, over] = [svg("g"), svg("g", { "pointer-events": "none" })];
    const { x, width } = timeChart(root, {
      ...rows, begin: data.begin, span: spanUpTo(last), zoom: 2 ** byId("zoom").value, seek: setTime, cursor, margin,
      label: (name, row) => rows.label(name, row, margin - 6),
      draw: (x, grid, width) => [arrowhead(), under, grid, rows.draw(x, width), over],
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
      related.map(([from, to]) => dependency(tasks.get(from), tasks.get(to), rows, x, "strong")),
      task.links.map((link) => tieLine(link, rows, x, "strong")));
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
  stepThrough(root, () => [...data.tasks].sort(byStart));
  view.onTime.push(showTime);
  view.onTask.push(showTask);
  draw();
}

/** The width of a chart's column of names, which leaves most of the room to the chart. */
const namesWidth = (names, root) =>
  Math.ceil(Math.min(highest(names.map((name) => widthOf(name, "600 11px"))) + 12, 172, root.clientWidth / 3));

const spanUpTo = (last) => 1.03 * (last - data.begin) || 1;

const startOf = (task) => task.start ?? task.planned_start;
const placeInTime = (task) => startOf(task) ?? Math.max(task.earliest_start, task.submit_at);
const byStart = (a, b) => placeInTime(a) - placeInTime(b);
const finishOf = (task) =>
  task.start == null ? task.planned_start + task.duration : task.finish ?? task.ended;

/** Deadlines stretch the axis, but one far beyond the end would squeeze everything else. */
const lastMoment = (task) => highest([0, task.latest_finish, task.due].filter((time) => time <= 1.35 * data.end));

const dueFlag = (x, y, height) => svg("path", { class: "due", d: `M${x} ${y + height}V${y + 5}l-3.5-5h7l-3.5 5` });
const dueMark = (task, x, y, height) => task.due != null && dueFlag(x(task.due), y, height);
const lateSign = (x, y) => [
  svg("path", { class: "late-sign", d: `M${x} ${y - 5.5}l5.5 10h-11z` }),
  svg("path", { d: `M${x} ${y - 2}v3.2m0 1v1.3`, stroke: "#fff", "stroke-width": 1.4 }),
];
const overdue = (task, x, y) => task.late > 0 && svg("path", { class: "overdue", d: `M${x(task.due)} ${y}H${x(task.finish)}` });

function chargeBar(charge, x, y, height, isMarked = true) {
  const [left, right] = [x(charge.start), x(charge.finish)];
  return svg("g", { class: charge.failure ? "failed-charge" : "charge" },
    svg("title", {}, `${charge.robot} ${charge.failure ? "fails to charge" : "charges"} at ${charge.charger}, ${period(charge.start, charge.finish)}`),
    box(x, charge.start, charge.finish, y, height, { rx: 2 }),
    isMarked && !charge.failure && right - left >= 12 && bolt((left + right) / 2, y + height / 2));
}

const chargeLegend = () => [
  legendEntry("background: var(--charging)", "charging"),
  failedCharges > 0 && legendEntry("background: #fbd9dc; border: 1px solid var(--bad)", "failed to charge"),
];

function bar(task, ...shapes) {
  const times = task.start == null ? "" : `, ${period(task.start, finishOf(task))}`;
  return svg("g", { class: "bar", click: () => choose(task.task) },
    svg("title", {}, `${task.task}: ${statusOf(task)}${times}${task.late ? `, ${lateBy(task.late)}` : ""}`), shapes);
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

const areDrawn = (some, rows) => some.every((task) => startOf(task) != null && rows.top(task) != null);

/** From the moment from which a tie's gaps count, to the start of its second task. */
function tieLine({ first, second, from_start }, rows, x, kind = "") {
  if (!areDrawn([first, second], rows)) return null;
  const ends = [[from_start ? startOf(first) : finishOf(first), first], [startOf(second), second]];
  const [[x0, y0], [x1, y1]] = ends.map(([time, task]) => [x(time), rows.top(task) + rows.middle]);
  const edge = rows.top(second) + (y1 > y0 ? 0 : rows.height); // Between the rows, where it covers no bar.
  const d = `M${x0} ${y0}V${edge}H${x1}V${y1}`;
  return svg("g", { class: `tie ${kind}` }, svg("path", { d }), svg("circle", { cx: x0, cy: y0, r: 2.5 }), svg("circle", { cx: x1, cy: y1, r: 2.5 }));
}

const tieWaits = (task, x, y, height) => task.causes.filter(([kind]) => kind === "tie").map(([, begin, end, name, before, after]) =>
  box(x, begin, end, y + height / 4, height / 2, { class: "tie-wait" }, svg("title", {}, before + name + after)));

function dependency(from, to, rows, x, kind = "") {
  if (!areDrawn([from, to], rows) || to.links.some((link) => link.first === from && link.second === to)) return null;
  const [x0, x1] = [x(finishOf(from)), x(startOf(to))];
  const [y0, y1] = [from, to].map((task) => rows.top(task) + rows.middle);
  const d = `M${x0} ${y0}C${x0 + 25} ${y0} ${x1 - 25} ${y1} ${x1} ${y1}`;
  return svg("path", { class: `arrow ${kind}`, d, "marker-end": "url(#head)" });
}

/** In the bar if it fits, and else beside it and its marks. A late task says by how much. */
function robotLabel(task, x, y, width, moves) {
  const [left, right] = [x(task.start ?? task.ended), x(task.start == null ? task.ended : finishOf(task))];
  const isInside = right - left >= widthOf(task.robot, "10px") + 12 && !task.late;
  if (isInside) return svg("text", { x: left + 3, y: y + 3.5, class: "inside" }, task.robot);
  const text = shorten(task.robot, 24) + (task.late ? `, ${lateBy(task.late)}` : "");
  const [size, gap] = [widthOf(text), task.status === "succeeded" ? 7 : 10];
  const marks = [...moves.map((move) => move[0]), task.due].filter((time) => time != null).map(x);
  const spots = [right + gap, right + 20, left - gap - size, left - 20 - size].filter((at) => at >= 0 && at + size <= width);
  const spot = spots.find((at) => marks.every((mark) => mark < at - 5 || mark > at + size + 5)) ?? spots[0];
  return spot != null && svg("text", { x: spot, y: y + 3.5, class: task.late ? "late halo" : "quiet halo" }, text);
}

function taskRows() {
  const ordered = [...data.tasks].sort(byStart);
  const height = ordered.length <= FEW_TASKS ? 24 : 20;
  const tops = new Map(ordered.map((task, row) => [task.task, row * height]));
  const bars = data.is_plan ? [4, height - 8] : [height * 0.36, height * 0.52];
  const charging = data.robots.map((robot) => robot.robot).filter((robot) => chargesOf.has(robot));
  const movesOf = new Map(ordered.map((task) => [task.task, []]));
  for (const move of data.moves) movesOf.get(move[1])?.push(move);
  const rows = {
    height,
    middle: bars[0] + bars[1] / 2,
    names: [...ordered.map((task) => task.task), ...charging.map((robot) => `${robot} charges`)],
    top: (task) => tops.get(task.task),
    label: (name, row, width) => svg("text", {
      y: row * height + height / 2 + 4,
      ...(ordered[row] ? { class: ordered[row].status, click: () => choose(name) } : { class: "quiet aside" }),
    }, svg("title", {}, name), fitted(name, width)),
    emphasise: () => null,
    draw: (x, width) => [
      charging.map((robot, row) => chargesOf.get(robot).map((charge) =>
        chargeBar(charge, x, (ordered.length + row) * height + 4, height - 8))),
      ordered.map((task) => {
        const y = rows.top(task);
        return bar(task,
          windowOf(task, data.begin, x, y + 1, height - 2),
          plannedBox(task, x, y + 3, height * 0.17, { fill: "#fff", stroke: colour(task.planned_robot) }),
          tieWaits(task, x, y + bars[0], bars[1]),
          actualBox(task, x, y + bars[0], bars[1], colour(task.robot)),
          overdue(task, x, y + 2.5),
          dueMark(task, x, y + 1, height - 2),
          task.late > 0 && lateSign(x(task.finish), y + 6),
          endMark(task, x, y + height / 2));
      }),
      drawsAllDependencies && ordered.map((task) =>
        task.after.map((name) => dependency(tasks.get(name), task, rows, x))),
      allTies.length <= FEW_DEPENDENCIES && allTies.map((link) => tieLine(link, rows, x)),
      data.moves.filter((move) => tops.has(move[1])).map((move) =>
        diamond(x(move[0]), tops.get(move[1]) + height / 2, moveTitle(move))),
      ordered.filter((task) => task.robot).map((task) =>
        robotLabel(task, x, rows.top(task) + rows.middle, width, movesOf.get(task.task))),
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
    label: (name, row, width) => svg("text", { y: row * height + middle + 4 }, fitted(name, width)),
    emphasise: (task, x) => [
      windowOf(task, data.begin, x, rows.top(task), height),
      overdue(task, x, rows.top(task) + 2.5),
      dueMark(task, x, rows.top(task) + 1, height - 2),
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
      data.robots.map((robot, row) => (chargesOf.get(robot.robot) ?? []).map((charge) =>
        chargeBar(charge, x, row * height + barTop, barHeight))),
      data.tasks.filter((task) => rows.top(task) != null).map((task) => tieWaits(task, x, rows.top(task) + barTop, barHeight)),
      data.tasks.filter((task) => rows.top(task) != null).map((task) => {
        const y = rows.top(task);
        return bar(task,
          plannedBox(task, x, topOf(task.planned_robot) + 6, height * 0.1, { fill: "#b3bcc9" }),
          actualBox(task, x, y + barTop, barHeight, "var(--performing)"),
          task.start != null && barLabel(task.task, x(task.start), x(finishOf(task)), y + middle));
      }),
      allTies.length <= FEW_DEPENDENCIES && allTies.map((link) => tieLine(link, rows, x)),
      data.tasks.filter((task) => rows.top(task) != null && task.due != null).map((task) => bar(task,
        hasFewDues && [overdue(task, x, rows.top(task) + 2.5), dueMark(task, x, rows.top(task) + 1, barTop + 3)],
        task.late > 0 && lateSign(x(task.finish), rows.top(task) + 6))),
      data.moves.filter((move) => topOf(move[2]) != null).map((move) =>
        bar(tasks.get(move[1]) ?? {}, diamond(x(move[0]), topOf(move[2]) + middle, moveTitle(move)))),
      data.tasks.filter((task) => task.status !== "succeeded" && rows.top(task) != null).map((task) =>
        bar(task, endMark(task, x, rows.top(task) + middle))),
    ],
  };
  return rows;
}

function ganttLegend(isByTask) {
  const ofChosen = " of the chosen task";
  const solid = (name) => legendEntry(`height: 5px; background: var(--${name})`, name);
  return [
    !data.is_plan &&
      legendEntry(isByTask ? "height: 6px; border: 1px solid #2f6fbf" : "height: 4px; background: #b3bcc9", "planned"),
    legendEntry(`background: ${isByTask ? "#2f6fbf" : "var(--performing)"}`, data.is_plan ? "planned" : "actual"),
    isByTask
      ? legendEntry("background: #e9edf2; border-right: 2px solid #7c8797", "window")
      : ["driving", "waiting", ...(data.is_plan ? [] : ["stalled"])].map(solid),
    data.charges.length > 0 && chargeLegend(),
    dueCount > 0 && iconEntry(["due", !(isByTask || hasFewDues) && ofChosen], dueFlag(0, -6, 12)),
    data.lateness?.late > 0 && iconEntry("late", lateSign(0, 0)),
    data.tasks.some((task) => task.after.length) && html("span", {}, "→ dependency", !(isByTask && drawsAllDependencies) && ofChosen),
    allTies.length > 0 && iconEntry(["tie", allTies.length > FEW_DEPENDENCIES && ofChosen], svg("g", { class: "tie" },
      svg("path", { d: "M-5 0H5" }), svg("circle", { cx: -5, r: 2.5 }), svg("circle", { cx: 5, r: 2.5 }))),
    data.tasks.some((task) => task.causes.some(([kind]) => kind === "tie")) &&
      legendEntry("height: 6px; background: #d9c8f5; border: 1px solid var(--tie)", "wait for a tie"),
    data.moves.length > 0 && legendEntry("width: 7px; height: 7px; rotate: 45deg; background: var(--caution)", "moved"),
    countOf("failed") > 0 && html("span", {}, html("b", { class: "failed" }, "✕ "), data.is_plan ? "left out" : "failed"),
    countOf("cancelled") > 0 && html("span", {}, html("b", { class: "cancelled" }, "– "), "cancelled"),
  ];
}
