// A page for a phone: one large button for each robot that waits for a person.
const settling = { shown: "", until: 0 }; // All wait after any has moved, so that a finger on its way hits no other.
let where = new URLSearchParams(location.search).get("place") ?? "";

const isHere = (task) => task.confirm && (!where || placeName(task.at) === where);
const isPickup = (task) => [...scene.tasks.values()].some((other) => pickupOf(other) === task);
const verbOf = (task) => (isPickup(task) ? "Loaded" : task.after.includes(task.same_robot_as) ? "Unloaded" : "Done");

function card(task, isReady) {
  return html("section", { "data-key": task.task },
    html("h2", {}, `${task.robot} waits at ${placeName(task.at)}`),
    html("p", {}, task.task),
    task.notes && html("p", {}, `“${task.notes}”`),
    scene.site.may_confirm
      ? button(verbOf(task), ["confirm", task.task], { disabled: isReady ? null : "", "aria-label": `${verbOf(task)}: ${task.task}` })
      : html("p", { class: "warning" }, "This browser only watches. Ask for an address from “gavel address --confirm”."));
}

function showWaiting() {
  const here = [...scene.tasks.values()].filter(isHere);
  const waiting = here.filter(awaitsPerson).sort((a, b) => a.start - b.start);
  const [next] = here.filter((task) => task.status === "open" && task.robot && task.planned_start != null).sort((a, b) => a.planned_start - b.planned_start);
  if (settling.shown !== (settling.shown = JSON.stringify(waiting.map(({ task }) => task)))) {
    settling.until = performance.now() + SETTLING_MILLISECONDS;
    setTimeout(() => touch("tasks"), SETTLING_MILLISECONDS + 20);
  }
  redraw(byId("waiting"), waiting.length ? waiting.map((task) => card(task, performance.now() >= settling.until)) : [
    html("p", { class: "empty" }, scene.fleet.alarm?.length ? "The alarm is on. Robots come back once it is lifted." : `No robot waits${where && ` at ${where}`}.`),
    next && html("p", { class: "empty" }, `Next: ${next.robot} at ${placeName(next.at)}, at about ${moment(next.planned_start)}.`),
  ]);
  document.title = `${waiting.length ? `(${waiting.length}) ` : ""}Gavel: confirm`;
}

function showStaleness() {
  const isCutOff = scene.isConnected === false || performance.now() - scene.heardAt > 1000 * SILENT_SECONDS;
  redraw(byId("stale"), scene.fleet.finished ? "The mission has finished."
    : (isCutOff || scene.fleet.live === false) && "Out of date: the fleet does not answer. Trying again.");
}

function showPlaces() {
  const names = new Set([...scene.site.places.map(([name]) => name), ...(where ? [where] : [])]);
  fill(byId("where"), html("option", { value: "" }, "any place"), [...names].map((name) => html("option", { value: name }, name)));
  byId("where").value = where;
}

actions.set("confirm", async (name) => {
  const reply = await call("POST", `api/tasks/${encodeURIComponent(name)}/confirm`);
  notify(reply.ok ? `${name} is confirmed. Stand clear: the robot goes on.` : reply.error, !reply.ok);
});

byId("where").addEventListener("change", () => {
  where = byId("where").value;
  history.replaceState(null, "", where ? `?${new URLSearchParams({ place: where })}` : location.pathname);
  touch("tasks");
});

setInterval(showStaleness, 500);
onChange(["site"], showPlaces);
onChange(["site", "tasks"], showWaiting);
signIn(follow);
