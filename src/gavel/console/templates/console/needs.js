// What needs a person, each with the buttons that settle it.
const MOST_NEEDS = 30;

const robotRemedies = ({ robot }) => [
  scene.robots.has(robot) && pauseButton(scene.robots.get(robot)),
  commandButton("Remove", ["robot", robot, "remove"], "danger"),
];
const taskRemedies = ({ task }) => [commandButton("Amend", ["amend", task]), cancelButton({ task })];

/** @type {Map<string, [string, boolean, (need: Json) => any]>} The most pressing first: its sign, whether it is grave, and its buttons. */
const NEEDS = new Map([
  ["lost", ["!", true, ({ robot }) => commandButton("Remove", ["robot", robot, "remove"], "danger")]],
  ["stuck", ["!", true, robotRemedies]],
  ["out_of_order", ["!", true, ({ device }) => commandButton("Show it", ["choose", "part", device])]],
  ["in_doubt", ["?", true, ({ task }) => settleButtons(task)]],
  ["unconfirmed", ["✓", false, ({ task }) => [confirmButton(task), cancelButton({ task })]]],
  ["stranded", ["▣", false, ({ robot, task }) => commandButton("I have taken it off", ["unload", robot, task])]],
  ["at_risk", ["◷", false, (need) => [commandButton("Put it first", ["hurry", need.task]), taskRemedies(need)]]],
  ["no_robot", ["◌", false, taskRemedies]],
  ["trouble", ["!", false, robotRemedies]],
  ["webhook", ["↗", false, () => []]],
]);

function showNeeds() {
  const kinds = [...NEEDS.keys()];
  const needs = [...scene.needs].sort(([, a], [, b]) => kinds.indexOf(a.kind) - kinds.indexOf(b.kind));
  byId("needs").hidden = !needs.length;
  redraw(byId("needs-title"), `Needs you (${number(needs.length)})`);
  redraw(byId("needs-list"),
    needs.slice(0, MOST_NEEDS).map(([key, need]) => {
      const [sign, isGrave, remedies] = NEEDS.get(need.kind);
      return html("li", { "data-key": key, "data-kind": need.kind },
        html("span", { class: isGrave ? "mark grave" : "mark", "aria-hidden": "true" }, sign),
        html("p", {}, need.task ? link("task", need.task) : need.robot && link("robot", need.robot), ` ${sentence(need.text)}`),
        html("div", { class: "buttons command" }, remedies(need)));
    }),
    needs.length > MOST_NEEDS && html("li", {}, html("p", { class: "note" }, `And ${number(needs.length - MOST_NEEDS)} more.`)));
}

onChange(["needs", "robots"], showNeeds);
