// The panel that tells of the chosen task.
const MOST_LINKS = 12;

function showStory(task) {
  const neighbours = tasksAt(task.at).filter((other) => other !== task);
  const neighbourLink = (other) => taskLink(other.task, `${other.task} (${statusOf(other)})`);
  const risk = risks.get(task.task);
  const during = (from, to) => (to == null ? `${moment(from)} on` : period(from, to));
  const span = (robot, start, finish) => [robotName(robot), `, ${during(start, finish)}`];
  const facts = [
    ["Place", [task.place ? task.place + (hasFloors() ? `, on ${floorOf(task.at)}` : "") : `(${coordinates(task.at, 1)})`]],
    ["Window", `${during(task.earliest_start, task.latest_finish)}, takes ${seconds(task.duration)}`],
    ["Submitted", task.submit_at != null && moment(task.submit_at)],
    ["Due", task.due != null && [moment(task.due), task.late > 0 && html("b", { class: "late" }, `, ${lateBy(task.late)}`)]],
    [task.late > 0 ? "Why late" : "Held up", task.causes.length > 0 && html("ul", { class: "causes" }, task.causes.map(causeLine))],
    ["Remedy", task.remedy],
    ["Planned", task.planned_start != null &&
      span(task.planned_robot, task.planned_start, task.planned_start + task.duration)],
    ["Actual", !data.is_plan && task.start != null &&
      [span(task.robot, task.start, task.finish), againstPlan(task.delay)]],
    ["Wait", task.wait != null && `${seconds(task.wait)} from ready to done`],
    ["Notes", task.notes],
    ["Tied", task.links.length > 0 && task.links.map((link) => html("div", {}, tieWords(link, task)))],
    ["After", task.after.length && spaced(task.after.map((name) => taskLink(name)))],
    ["Needed by", task.before.length && spaced(task.before.map((name) => taskLink(name)))],
    ["Also here", neighbours.length > 0 && [spaced(neighbours.slice(0, MOST_LINKS).map(neighbourLink)), neighbours.length > MOST_LINKS &&
      html("details", {}, html("summary", {}, `and ${number(neighbours.length - MOST_LINKS)} more`), spaced(neighbours.slice(MOST_LINKS).map(neighbourLink)))]],
    ...(risk ? riskFacts(risk) : []),
  ];
  fill(byId("story"),
    html("h2", {}, task.task, " ", html("span", { class: task.status }, statusOf(task))),
    task.reason && html("p", { class: task.status === "failed" ? "reason" : null }, `Reason: ${task.reason}.`),
    risk?.advice && !task.left_out && html("p", { class: "reason" }, `Advice: ${risk.advice}.`),
    html("dl", {}, facts.filter((fact) => fact[1]).map(([name, value]) =>
      [html("dt", {}, name), html("dd", {}, value)])),
    risk?.start && [html("p", { class: "note" }, "Start times"), histogram(risk, Math.min(390, byId("story").clientWidth - 30), 110, true)],
    task.story.length > 0 && html("ol", {}, task.story.map(storyLine)));
  byId("story").scrollTop = 0;
}

const spaced = (links) => html("span", { class: "links" }, links);
const causeLine = ([, , , name, before, after]) => html("li", {}, before, tasks.has(name) ? taskLink(name) : name, after);

/** A tie as one of its two tasks sees it, and the gap that there was. */
function tieWords({ first, second, from_start, least, most }, task) {
  const other = taskLink((task === first ? second : first).task);
  const mark = from_start ? first.start : first.finish;
  const gap = second.start == null || mark == null ? null : second.start - mark;
  if (from_start && most === 0) return ["Starts with ", other, Math.abs(gap) >= 0.05 && `, ${seconds(Math.abs(gap), 1)} apart`];
  const range = most == null ? `${seconds(least)} or more` : least === most ? seconds(most)
    : least ? `${number(least)} to ${seconds(most)}` : `at most ${seconds(most)}`;
  const end = from_start ? "start" : "finish";
  return [
    task === second ? [`Starts ${range} after the ${end} of `, other] : [other, ` starts ${range} after its ${end}`],
    gap != null && `. The gap ${data.is_plan ? "is" : "was"} ${seconds(gap)}.`,
  ];
}

function againstPlan(delay) {
  if (delay == null || Math.abs(delay) < 0.5) return "";
  return ` (${seconds(Math.abs(delay))} ${delay > 0 ? "behind" : "ahead of"} the plan)`;
}

function storyLine([time, kind, text, winner, bids, why]) {
  return html("li", {},
    timeLink(time),
    html("span", { class: kind }, text),
    why && html("div", { class: "why" }, why),
    bids.length > 0 && html("div", { class: "bids" }, "Bids", bids.map(([robot, price]) =>
      [" ", html("span", { class: robot === winner ? "won" : null }, `${robot} ${price}${troubleAt(robot, time)}`)])));
}

function riskFacts(risk) {
  const given = risk.p_on_time_given_predecessors;
  return [
    ["Fails", chance(risk, "p_fail")],
    ["Past due", risk.p_late != null && chance(risk, "p_late")],
    ["Starts late", chance(risk, "p_delay")],
    ["On time", given != null && [chance(risk, "p_on_time_given_predecessors"), ", if those before it were"]],
  ];
}

/** The start times over all runs, with the planned start and, if it is near, the latest. */
function histogram(risk, width, height, isLabelled) {
  const task = tasks.get(risk.task);
  const { min, max, histogram: counts } = risk.start;
  const latest = task.latest_finish == null ? Infinity : task.latest_finish - task.duration;
  const marks = [
    [risk.planned_start, "planned", "var(--ink)"],
    [latest <= max + (max - min) + 10 ? latest : null, "latest", "var(--bad)"],
  ].filter(([time]) => time != null);
  const times = [min, max, ...marks.map(([time]) => time)];
  const [from, to] = [lowest(times), highest(times)];
  const x = (time) => 2 + ((width - 6) * (time - from)) / (to - from || 1);
  const [roof, floor] = isLabelled ? [30, height - 14] : [0, height];
  const bin = (max - min) / counts.length;
  const label = (time, y, text, fill) => isLabelled &&
    svg("text", { x: x(time), y, "text-anchor": x(time) > width / 2 ? "end" : "start", style: `fill: ${fill}` }, text);
  return svg("svg", { width, height, role: "img", "aria-label": `Starts from ${period(min, max)}` },
    counts.map((count, index) => {
      const tall = count && Math.max(((floor - roof) * count) / highest(counts), 1);
      return box(x, min + index * bin, min + (index + 1) * bin, floor - tall, tall, { fill: "var(--driving)" });
    }),
    marks.map(([time, name, stroke], index) => [
      svg("path", { d: `M${x(time)} ${isLabelled ? 13 + 14 * index : 0}V${floor}`, stroke, "stroke-width": 1.5 }),
      label(time, 11 + 14 * index, `${name} ${moment(time)}`, stroke),
    ]),
    (moment(from) === moment(to) ? [from] : [from, to]).map((time) => label(time, height - 2, moment(time), "var(--muted)")));
}
