// The order and the ties of a task that the mission itself lists. A table has them in its columns.
const tieForm = byId("tie-form");
const tieFields = tieForm.elements;

function showTies() {
  const { own_tasks: tasks, may_edit: mayEdit } = editor.mission;
  const names = tasks.map(({ name }) => name);
  byId("ties").hidden = !tasks.length;
  if (!byId("ties").open) return;
  const chosen = names.includes(tieFields.task.value) ? tieFields.task.value : names[0];
  for (const list of [tieFields.task, byId("task-names")]) redraw(list, names.map((name) => html("option", { value: name, "data-key": name }, name)));
  if (tieFields.task.value !== chosen) tieFields.task.value = chosen;
  const typed = tasks.find(({ name }) => name === chosen)?.typed ?? {};
  for (const input of tieForm.querySelectorAll("input")) {
    input.disabled = !mayEdit;
    if (!input.isTyped) input.value = asText(typed[input.name]);
  }
}

function tieValue(key, text) {
  if (key !== "after") return text && key !== "starts_with" && Number.isFinite(Number(text)) ? Number(text) : text || null;
  return editor.mission.own_tasks.some(({ name }) => name === text) ? [text] : namesIn(text);
}

byId("ties").addEventListener("toggle", showTies);
tieForm.addEventListener("input", ({ target }) => { target.isTyped = true; });
tieForm.addEventListener("submit", (event) => event.preventDefault());
tieForm.addEventListener("change", ({ target }) => {
  target.isTyped = false;
  if (target === tieFields.task) showTies();
  else edit("change_task", { name: tieFields.task.value, values: { [target.name]: tieValue(target.name, target.value.trim()) } });
});
editor.painters.push(showTies);
