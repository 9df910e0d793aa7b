// Ordering a task or a delivery. Its places are clicked on the map, or typed.
const orderForm = byId("order-form");
const orderFields = orderForm.elements;
let picking = "from";

const isDelivery = () => orderFields.kind.value === "delivery";
const orderPoints = () => ["from", "to"].slice(0, isDelivery() ? 2 : 1).map((name) => pointNamed(orderFields[name].value));

const newName = () => `order-${randomName(8)}`;

function showOrder() {
  const isOpen = view.kind === "order";
  if (!isDelivery() && picking === "to") picking = "from";
  byId("order").hidden = !isOpen;
  byId("map").classList.toggle("picking", isOpen || view.kind === "area");
  byId("to-field").hidden = !isDelivery();
  orderFields.to.required = isDelivery();
  redraw(byId("from-label"), isDelivery() ? "A · Pick up at" : "A · Place");
  for (const name of ["from", "to"]) orderFields[name].classList.toggle("picked", picking === name);
  for (const input of orderForm.querySelectorAll(".moment")) input.placeholder = missionClock ? "14:30, 10 min" : "10 min";
  const wanted = picking === "to" ? "where to deliver" : isDelivery() ? "where to pick up" : "where the task is";
  redraw(byId("hint"), view.kind === "area" ? "Click the area's corners" : isOpen && !orderFields[picking].value && `Click ${wanted}`);
}

function pickForOrder(text) {
  orderFields[picking].value = text;
  if (isDelivery() && picking === "from" && !orderFields.to.value) picking = "to";
  else if (orderFields.from.value) byId("order-send").focus({ preventScroll: true });
  else picking = "from";
  touch("order");
}

function orderedTask() {
  const typed = Object.fromEntries(typedIn(orderForm));
  const value = (name) => typed[name];
  const places = isDelivery() ? { from: value("from"), to: value("to") } : { at: value("from") };
  const others = ["duration", "earliest_start", "due", "priority", "robot", "notes", "starts_with", "min_gap", "max_gap"].map((name) => [name, value(name)]);
  const after = value("after") && (scene.tasks.has(value("after")) ? [value("after")] : namesIn(value("after")));
  return { id: value("name"), ...places, ...Object.fromEntries(others), after, action: value("task_action"), confirm: orderFields.confirm.checked || undefined };
}

actions.set("order", (kind, place) => {
  if (!byId("side").querySelector("#story:focus-within")) lastFocus = document.activeElement;
  const lastKind = orderFields.kind.value;
  orderForm.reset(); // Nothing of the last order may go with this one unseen.
  orderFields.kind.value = kind ?? lastKind;
  [orderFields.from.value, orderFields.to.value, orderFields.name.value] = [place ?? "", "", newName()];
  picking = place && isDelivery() ? "to" : "from";
  fill(orderFields.robot, html("option", { value: "" }, "any"), [...scene.robots.keys()].map((name) => html("option", {}, name)));
  listOpenTasks();
  fill(byId("order-error"));
  choose("order");
  showOrder();
  if (!matchMedia("(pointer: coarse)").matches) orderFields[picking].focus({ preventScroll: true }); // A keyboard would hide the map.
  byId("stage").scrollIntoView({ block: "nearest" });
});

orderForm.addEventListener("focusin", ({ target }) => {
  if (["from", "to"].includes(target.name)) picking = target.name;
  touch("order");
});
orderForm.addEventListener("input", ({ target }) => {
  if (target.name === "kind" && isDelivery() && orderFields.from.value) picking = "to";
  touch("order");
});
orderForm.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
orderForm.addEventListener("submit", async (event) => {
  event.preventDefault();
  byId("order-send").disabled = true;
  const reply = await send("POST", "api/tasks", orderedTask());
  byId("order-send").disabled = false;
  if (!reply.ok) {
    const refused = reply.answers?.filter((answer) => !answer.accepted).map(answerText);
    return fill(byId("order-error"), (reply.problems?.map((problem) => problem.message) ?? refused ?? [reply.error]).join("\n"));
  }
  const answer = reply.answers.at(-1);
  notify(answerText(answer));
  return actions.get("choose")("task", answer.subject);
});

onChange(["choice", "order"], showOrder);
onChange(["site"], () => fill(byId("places"), scene.site.places.map(([name]) => html("option", { value: name }))));
