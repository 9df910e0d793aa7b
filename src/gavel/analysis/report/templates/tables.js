// The headline figures, and the tables.
const MOST_ROWS = 2000;

/**
 * A column has a `name`, a `cell`, and a `key` if it sorts. A row's `remark` gets a line under it.
 * Returns what shows other rows, with a note.
 */
function table(root, columns, rows, sortedBy = null, remark = (_row) => null) {
  let [direction, note] = [-1, null];

  function draw() {
    const { key } = columns[sortedBy] ?? {};
    const compare = (a, b) => {
      if (a == null || b == null) return Number(a == null) - Number(b == null);
      return direction * (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
    };
    const shown = key ? [...rows].sort((a, b) => compare(key(a), key(b))) : rows;
    const order = direction < 0 ? "descending" : "ascending";
    const kind = (column) => (column.isNumber ? "number" : "");
    fill(root,
      html("thead", {}, html("tr", {}, columns.map((column, index) => html("th", {
        class: `${kind(column)} ${column.key ? "sortable" : ""}`,
        title: column.help,
        "aria-sort": index === sortedBy ? order : null,
      }, column.key ? html("button", { type: "button", click: () => sortBy(index) }, column.name) : column.name)))),
      html("tbody", {}, shown.slice(0, MOST_ROWS).map((row) => [
        html("tr", {}, columns.map((column) => html("td", { class: kind(column) }, column.cell(row)))),
        remark(row) && html("tr", { class: "remark" }, html("td", { colspan: columns.length }, html("div", {}, remark(row)))),
      ])),
      (note || shown.length > MOST_ROWS) && html("caption", { class: "note" },
        note, shown.length > MOST_ROWS && ` The first ${number(MOST_ROWS)} of ${number(shown.length)} rows are listed.`));
  }

  function sortBy(index) {
    direction = index === sortedBy ? -direction : columns[index].isNumber ? -1 : 1;
    sortedBy = index;
    draw();
    root.querySelectorAll("th")[index].firstChild.focus();
  }

  draw();
  return (others, words) => {
    [rows, note] = [others, words];
    draw();
  };
}

/** @type {(name: string, field: string, format?: (value: any, row: Json) => any, help?: string) => object} */
const numberColumn = (name, field, format = (value) => number(value, 1), help = null) =>
  ({ name, help, isNumber: true, key: (row) => row[field], cell: (row) => format(row[field], row) });
const taskColumn = { name: "Task", key: (row) => row.task, cell: (row) => taskLink(row.task) };
const robotColumn = { name: "Robot", key: (row) => row.robot, cell: (row) => robotName(row.robot) };

function showFigures() {
  fill(byId("figures"), (data.risk ? riskFigures() : runFigures()).filter(Boolean).map(([name, value, aside]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value, aside && html("small", {}, aside)))));
}

function runFigures() {
  const distance = ["Distance", `${number(data.distance)} m`];
  if (!data.tasks.length) {
    return [["Robots", number(data.robots.length)], ["Duration", seconds(data.end - data.begin)], distance];
  }
  const [done, failed, cancelled] = ["succeeded", "failed", "cancelled"].map(countOf);
  const unended = data.tasks.length - done - failed - cancelled;
  const total = data.robots.flatMap((robot) => ACTIVITIES.map((name) => robot[name] ?? 0)).reduce((a, b) => a + b, 0);
  const { missed, late, failed: undone } = data.dues;
  const levels = Object.values(data.lowest_levels);
  const planned = !data.is_plan && data.planned_makespan != null && `planned ${seconds(data.planned_makespan)}`;
  return [
    [data.is_plan ? "Tasks planned" : "Tasks done",
      html("span", { class: failed ? "failed" : "succeeded" }, `${number(done)} of ${number(data.tasks.length)}`),
      [cancelled > 0 && `${number(cancelled)} cancelled`, unended > 0 && `${number(unended)} not ended`].filter(Boolean).join(", ")],
    ["Makespan", seconds(data.makespan), planned],
    data.clock != null && ["Ends", moment(data.makespan)],
    data.waits && ["Mean wait", seconds(data.waits.mean), `95% within ${seconds(data.waits.p95)}, worst ${seconds(data.waits.worst)}`],
    dueCount > 0 && ["Missed their due",
      html("span", { class: missed ? "late" : null }, `${number(missed)} of ${number(dueCount)}`),
      [late > 0 && `${number(late)} late, worst ${lateBy(data.lateness.worst)}`, undone > 0 && `${number(undone)} ${data.is_plan ? "left out" : "failed"}`].filter(Boolean).join("; ")],
    levels.length > 0 && ["Lowest battery", percent(lowest(levels)), [plural(data.charges.length - failedCharges, "charge"),
      failedCharges > 0 && html("span", { class: "failed" }, `, ${plural(failedCharges, "failed attempt")}`)]],
    distance,
    total > 0 && ["Idle or waiting", percent(data.idle_time / total), seconds(data.idle_time)],
    !data.is_plan && ["Hand-overs", number(data.reauctions)],
  ];
}

function riskFigures() {
  const { runs, makespan, makespan_runs, planned_makespan } = data.risk;
  const failures = data.risk.tasks.reduce((sum, risk) => sum + risk.p_fail, 0);
  return [
    ["Runs", number(runs)],
    ...(data.tasks.length ? [
      ["Runs without a failure", chance(data.risk, "p_complete")],
      ["Failures a run", failures ? number(failures, failures < 0.01 ? 4 : 2) : "none seen", `of ${number(data.tasks.length)} tasks`],
      makespan_runs
        ? [`Median makespan of ${number(makespan_runs)} finished runs`, seconds(makespan.p50),
          `planned ${seconds(planned_makespan)}, 95% by ${seconds(makespan.p95)}`]
        : ["Makespan", "no run finished", `planned ${seconds(planned_makespan)}`],
    ] : []),
  ];
}

function showRisk() {
  const rows = [...data.risk.tasks].sort((a, b) => b.p_fail - a.p_fail || b.p_late - a.p_late || b.p_delay - a.p_delay);
  const backdrop = data.is_plan ? "the plan that the runs are judged against" : "the first bag";
  const index = (field) => {
    const most = highest(rows.map((row) => Math.abs(row[field]))) || 1;
    return (value) => [
      value === 0 ? "0" : value.toPrecision(Math.abs(value) >= 10 ? 3 : 2),
      html("i", { class: "meter", style: `--share: ${(100 * Math.abs(value)) / most}%` }),
    ];
  };
  byId("risk").hidden = !rows.length;
  byId("risk-note").textContent = `With 95% intervals. Advice "for 95%" makes a task punctual in that share of runs. The map and schedule show ${backdrop}.`;
  fill(byId("advice"), rows.filter((row) => row.advice).map((row) =>
    html("li", {}, taskLink(row.task, `${row.advice}.`))));
  table(byId("risk-table"), [
    taskColumn,
    numberColumn("Fails", "p_fail", (_, row) => chance(row, "p_fail")),
    dueCount > 0 && numberColumn("Past due", "p_late", (share, row) => share != null && chance(row, "p_late"), "Done, but after its due."),
    numberColumn("Starts late", "p_delay", (_, row) => chance(row, "p_delay"), "After its planned start."),
    numberColumn("On time if those before are", "p_on_time_given_predecessors",
      (share, row) => share != null && chance(row, "p_on_time_given_predecessors"),
      "Its predecessors, and the task before it on its robot."),
    numberColumn("Sensitivity (SSI)", "ssi", index("ssi"), "Schedule sensitivity index."),
    numberColumn("Delay share (CDC, s)", "cdc", index("cdc"), "Critical delay contribution. Lateness is positive."),
    { name: "Start (5–95%)", isNumber: true, key: (row) => row.start?.p50,
      cell: (row) => row.start && period(row.start.p5, row.start.p95, "–") },
    { name: "Starts: planned (black), latest (red)", cell: (row) => row.start && histogram(row, 200, 20, false) },
  ].filter(Boolean), rows, 1);
}

function showRobots() {
  const rows = data.robots.map((robot) => ({ ...robot, ...robot.use, unused: robot.use && robot.use.idle + robot.use.waiting }));
  const used = ACTIVITIES.filter((name) => rows.some((robot) => robot[name] > 0));
  fill(byId("time-legend"), used.map((name) => legendEntry(`background: var(--${name})`, name.replace("performing", "working"))));
  const stack = (robot) => html("div", { class: "stack" }, used.map((name) => html("span", {
    style: `flex: ${robot[name] ?? 0}; background: var(--${name})`,
    title: `${name}: ${seconds(robot[name] ?? 0)}`,
  })));
  const share = (value, robot) => `${number(100 * (value / (used.reduce((sum, name) => sum + robot[name], 0) || 1)))}%`;
  const shares = { Driving: "driving", Working: "performing", Charging: "charging", Stalled: "stalled", Silent: "silent" };
  table(byId("robots"), [
    robotColumn,
    data.tasks.length > 0 && numberColumn("Tasks", "tasks", (value) => number(value)),
    numberColumn("Distance", "distance", (value) => `${number(value)} m`),
    ...Object.entries(shares).map(([title, name]) =>
      used.includes(name) && numberColumn(title, name, (value, robot) => value != null && share(value, robot))),
    used.length > 0 && numberColumn("Idle or waiting", "unused", (value, robot) =>
      value != null && [share(value, robot), html("small", {}, ` ${seconds(value)}`)]),
    used.length > 0 && { name: "Shares", cell: stack },
  ].filter(Boolean), rows);
}

/** A sentence, in which the first mention of a task leads to its story. */
function linked([name, text]) {
  const at = tasks.has(name) ? text.search(new RegExp(`(?<=^| )${name.replace(/[^\w\s]/g, "\\$&")}(?=[ .,:]|$)`)) : -1;
  if (at < 0) return [text, tasks.has(name) && [" ", taskLink(name)]];
  return [text.slice(0, at), taskLink(name), text.slice(at + name.length)];
}

function showEvents() {
  const told = ([, kind, [first, ...more]]) => html("div", { class: kind }, linked(first), more.length > 0 &&
    html("details", {}, html("summary", {}, `Likewise ${plural(more.length, "more task")}`), more.map((each) => html("div", {}, linked(each)))));
  table(byId("events"), [
    { name: "Time", isNumber: true, cell: ([time]) => timeLink(time) },
    { name: "What happened", cell: told },
  ], data.events);
}

function showWaits() {
  const pair = (wait) => `${wait.robot}${wait.for ? ` for ${wait.for}` : ""} ${seconds(wait.seconds)}`;
  table(byId("waits"), [
    numberColumn("#", "rank", String),
    { name: "Where", key: (row) => row.name, cell: ({ at, name }) => sceneLink(name, () => showSpot(at)) },
    numberColumn("Waited", "seconds", (value) => seconds(value)),
    numberColumn("Waits", "waits", String),
    { name: "Who", cell: ({ who }) => who.slice(0, 4).map(pair).join(", ") + (who.length > 4 ? `, and ${who.length - 4} more` : "") },
  ], data.traffic.map((place, index) => ({ ...place, rank: index + 1 })));
}

function showClosures() {
  const show = ({ id, from, area }) => {
    setTime(from);
    showSpot(area.length ? middleOf(area) : building.lifts.find(({ name }) => name === id).points[0]);
  };
  byId("closures").hidden = !data.closures.length;
  table(byId("closure-list"), [
    { name: "What", key: (row) => row.id, cell: (row) => sceneLink(row.id, () => show(row)) },
    numberColumn("From", "from", (time) => moment(time)),
    numberColumn("Until", "until", (time) => (time == null || time > data.end ? "the end" : moment(time))),
    { name: "Why", cell: (row) => row.reason },
  ], data.closures);
}

function showCharges() {
  byId("charges").hidden = !data.charges.length;
  table(byId("charge-list"), [
    robotColumn,
    { name: "Charger", key: (row) => row.charger, cell: (row) => row.charger },
    numberColumn("Start", "start", timeLink),
    numberColumn("Finish", "finish", timeLink),
    numberColumn("Lasts", "lasts", (value) => seconds(value)),
    failedCharges > 0 && { name: "Failed", key: (row) => row.failure, cell: (row) => row.failure && html("span", { class: "failed" }, row.failure) },
  ].filter(Boolean), data.charges.map((charge) => ({ ...charge, lasts: charge.finish - charge.start })));
}

function showTasks() {
  const timeColumn = (name, field) =>
    numberColumn(name, field, (time) => time != null && (data.clock ? moment(time) : number(time, 1)));
  const has = (field) => data.tasks.some((task) => task[field]);
  const rows = [...data.tasks].sort((a, b) =>
    Number(a.status === "succeeded") - Number(b.status === "succeeded") || (b.late ?? 0) - (a.late ?? 0));
  const show = table(byId("tasks"), [
    taskColumn,
    { name: "Status", key: statusOf, cell: (task) => html("span", { class: `name ${task.status}` }, statusOf(task)) },
    robotColumn,
    has("place") && { name: "Place", key: (task) => task.place, cell: (task) => task.place },
    timeColumn("Start", "start"),
    timeColumn("Finish", "finish"),
    dueCount > 0 && numberColumn("Late", "late", (value) => value > 0 && html("b", { class: "late" }, number(Math.max(value, 0.1), 1))),
    dueCount > 0 && timeColumn("Due", "due"),
    has("latest_finish") && timeColumn("Deadline", "latest_finish"),
    !data.is_plan && timeColumn("Planned", "planned_start"),
    !data.is_plan && numberColumn("Delay", "delay", (value) => signed(value, 1), "From its planned start to its start."),
    numberColumn("Wait", "wait", undefined, "From ready to done. A pickup's is part of its delivery's."),
    has("reauctions") && numberColumn("Hand-overs", "reauctions", (value) => value || ""),
  ].filter(Boolean), rows, null, (task) => task.reason ?? task.why);
  const groups = (task) => [task.robot, statusOf(task), task.late > 0 && "late", task.place];
  const known = new Set(["late", "failed", ...robotIndex.keys(), ...rows.flatMap(groups)].map((word) => word && word.toLowerCase()));
  byId("filter").addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    // A robot, a status or a place that is typed in full means just that, although others begin with it.
    const matches = known.has(wanted)
      ? (task) => groups(task).some((word) => word && word.toLowerCase() === wanted)
      : (task) => [task.task, ...groups(task)].some((word) => word && word.toLowerCase().includes(wanted));
    const found = rows.filter(matches);
    const count = found.length ? `${number(found.length)} of ${plural(rows.length, "task")}` : "No task";
    show(found, wanted && `${count} ${found.length > 1 ? "match" : "matches"} "${target.value.trim()}".`);
  });
}
