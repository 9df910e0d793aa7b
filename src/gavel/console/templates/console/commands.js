// What the buttons ask of the fleet.
const taskPath = (name) => `api/tasks/${encodeURIComponent(name)}`;
const robotPath = (name, verb) => `api/robots/${encodeURIComponent(name)}/${verb}`;
const answerText = ({ subject, text }) => sentence(`${subject}: ${text}`);

const randomName = (length) =>
  [...crypto.getRandomValues(new Uint8Array(length))].map((byte) => "abcdefghjkmnpqrstuvwxyz23456789"[byte % 31]).join("");
let unanswered = null;

/** Tasks that got no answer go again under the same key, so that they are added only once. */
async function send(method, path, body, type) {
  const content = body instanceof ArrayBuffer ? body : JSON.stringify(body);
  const isRetry = unanswered?.path === path && unanswered.content === content;
  const key = isRetry ? unanswered.key : randomName(26);
  const reply = await call(method, path, body, type, { "Idempotency-Key": key });
  if (/^api\/tasks(\?|$)/.test(path)) unanswered = reply.status === 0 || reply.status >= 500 ? { path, content, key } : null;
  return reply;
}

async function command(method, path, body) {
  const reply = await send(method, path, body);
  notify(reply.ok ? answerText(reply.answers.at(-1)) : reply.error, !reply.ok || reply.answers.at(-1).confirmed === false);
}

const commandButton = (label, action, look = "", more = {}) => button(label, action, { class: `command small ${look}`, ...more });
const cancelButton = (task) => commandButton(task.every ? "End series" : "Cancel", ["cancel", task.task], "danger");
const settleButtons = (name) => [["It was done", "done"], ["It failed", "failed"], ["Repeat it", "repeat"]]
  .map(([label, verdict]) => commandButton(label, ["settle", name, verdict]));
const confirmButton = (name) => commandButton("Confirm", ["confirm", name], "primary");

// No button turns into its opposite, so a second press undoes nothing.
const modeButton = (label, robot, isUsable) =>
  commandButton(label, ["robot", robot, label.toLowerCase()], "", { "aria-label": `${label} ${robot}`, ...usable(isUsable) });
const mayMove = ({ mode }) => mode === "active" || mode === "drained";
const pauseButton = (robot) => modeButton("Pause", robot.robot, mayMove(robot));
const resumeButton = (robot) => modeButton("Resume", robot.robot, robot.mode !== "active");

actions.set("dismiss", (id) => byId(id).close());
actions.set("settle", (name, verdict) => command("POST", `${taskPath(name)}/settle`, { verdict }));
actions.set("confirm", (name) => command("POST", `${taskPath(name)}/confirm`));
actions.set("unload", (robot, task) => command("POST", robotPath(robot, "unload"), { task }));

actions.set("hurry", (name) => {
  const priority = Math.max((scene.tasks.get(name)?.priority ?? 0) + 1, 2);
  return command("PATCH", taskPath(name), { priority });
});

/** What cancelling a task does to its order, its load and the tasks that depend on it. */
function consequences(task) {
  const open = [...scene.tasks.values()].filter((other) => other !== task && !hasEnded(other));
  const order = open.filter((other) => other === pickupOf(task) || pickupOf(other) === task);
  const isOurs = (name) => name === task.task || order.some((other) => other.task === name);
  const needing = open.filter((other) => !order.includes(other) && (other.after.some(isOurs) || isOurs(other.starts_with) || other.task === task.starts_with));
  const carrier = pickupOf(task)?.status === "succeeded" && pickupOf(task).robot;
  return [
    carrier && `${carrier} has the load from ${placeName(pickupOf(task).at)} on board, and keeps it until someone takes it off.`,
    order.length > 0 && `The rest of its order is cancelled too: ${order.map((other) => other.task).join(", ")}.`,
    needing.length > 0 && `${counted(needing.length, "task")} cannot be done without it.`,
  ].filter(Boolean);
}

actions.set("cancel", async (name) => {
  const detail = [...(scene.tasks.has(name) ? consequences(scene.tasks.get(name)) : []), "This cannot be undone."].join(" ");
  if (await confirmed(`Cancel ${name}?`, detail, "Cancel the task")) await command("DELETE", taskPath(name));
});

actions.set("robot", async (name, verb) => {
  const detail = "It stops, and the fleet takes it to be off the floor. Tasks that only it may do fail.";
  if (verb !== "remove" || await confirmed(`Remove ${name}?`, detail, "Remove the robot")) {
    await command("POST", robotPath(name, verb));
  }
});

actions.set("all", async (verb) => {
  const reply = await send("POST", `api/robots/${verb}`);
  if (!reply.ok) return notify(`The robots did not ${verb}: ${reply.error}`, true);
  const silent = reply.answers.filter((answer) => answer.confirmed === false).map((answer) => answer.subject);
  const doubt = silent.length ? ` Not confirmed, and perhaps still moving: ${silent.join(", ")}.` : "";
  return notify(`${counted(reply.answers.length - silent.length, "robot")} ${verb}d.${doubt}`, silent.length > 0);
});

actions.set("alarm", async (state) => {
  const question = state === "on"
    ? ["Raise the alarm?", "Every robot breaks off its work, and parks clear of doors, lifts and passages. It is no emergency stop.", "Raise it"]
    : ["Lift the alarm?", "The robots go back to work.", "Lift it"];
  if (await confirmed(question[0], question[1], question[2])) await command("POST", `api/alarm/${state}`);
});

/** The names and the texts of a form's fields that are filled in. */
const typedIn = (form) => [...new FormData(form)].map(([name, value]) => [name, String(value).trim()]).filter(([, text]) => text);

function listOpenTasks() {
  fill(byId("task-names"), [...scene.tasks.values()].filter((task) => task.status === "open").map(({ task }) => html("option", { value: task })));
}

actions.set("amend", (name) => {
  const [task, form] = [scene.tasks.get(name), byId("amend-form")];
  const pickup = pickupOf(task);
  const tied = pickup?.task === `${name}-pickup` && (pickup.after.length || pickup.starts_with) ? pickup : task; // An order's ties are its pickup's.
  const gap = (time) => (time ? `${+time.toFixed(3)} s` : "none");
  const now = { priority: priorityOf(task), at: placeName(task.at), starts_with: tied.starts_with ?? "none", min_gap: gap(tied.min_gap), max_gap: gap(tied.max_gap) };
  const typable = (time) => (missionClock ? moment(time) : `${Math.round(time - scene.fleet.time)} s`);
  listOpenTasks();
  form.reset();
  form.dataset.task = name;
  for (const input of form.querySelectorAll("input")) {
    input.placeholder = now[input.name] ?? (task[input.name] > 0 ? typable(task[input.name]) : "none");
  }
  fill(byId("amend-title"), `Amend ${name}`);
  fill(byId("amend-error"));
  byId("amend").showModal();
});

byId("amend-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const changes = typedIn(event.target);
  if (!changes.length) return byId("amend").close();
  const reply = await send("PATCH", taskPath(event.target.dataset.task), Object.fromEntries(changes));
  if (!reply.ok) return fill(byId("amend-error"), reply.error);
  byId("amend").close();
  return notify(answerText(reply.answers[0]));
});
