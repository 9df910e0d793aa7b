// The problems, the table of tasks, the lists, and saving and simulating.
const MOST_FINDINGS = 100;

/** Problems, then warnings. Rows that name a missing place are told by that place instead. */
function findings() {
  const { problems, warnings, missing_places: missing } = editor.answered;
  const isOfMissing = ({ message }) => missing.some((name) => message.includes(`"${name}" is not a place. Add it`));
  return [...problems.filter((problem) => !isOfMissing(problem)).map((problem) => ({ ...problem, isProblem: true })), ...warnings]
    .map((finding, index) => ({ ...finding, count: index + 1 }));
}

function findingItem({ message, file, line, subject, column, good_spot: spot, isProblem, count }) {
  const thing = subject && [...things(), ...parts()].find(({ kind, name }) => kind === subject[0] && name === subject[1]);
  const mayMove = spot && ((thing && !thing.points) || (subject?.[0] === "task" && !editor.mission.table));
  const remedy = (label, action) => button(label, action, { class: "small command" });
  return html("li", {},
    html("span", { class: isProblem ? "mark grave" : "mark" }, count),
    html("p", {}, !isProblem && html("b", {}, "Warning: "), message, " ", file && html("span", { class: "note" }, line ? `${file}:${line}` : file)),
    html("div", { class: "buttons" },
      thing && button(`Show ${shorten(thing.name, 20)}`, ["choose", ...subject], { class: "small" }),
      mayMove && remedy("Move it there", [message.startsWith("the home of") ? "moveHome" : "moveTo", ...subject, spot]),
      column && remedy("Skip this column", ["skipColumn", column])));
}

function showCheck() {
  const { problems, warnings, missing_places: missing } = editor.mission;
  const also = warnings.length ? `, ${counted(warnings.length, "warning")}` : "";
  byId("check").className = problems.length ? "bad" : "";
  redraw(byId("check-title"), problems.length ? `✕ ${counted(problems.length, "problem")}${also}`
    : [html("span", { class: "succeeded" }, "✓ No problems"), also]);
  redraw(byId("missing"), missing.length > 0 && [
    html("p", {}, "These places are named, but are not on the map yet. Pick one, and click where it is."),
    html("div", { class: "buttons" }, missing.slice(0, MOST_FINDINGS).map((name) =>
      button(name, ["want", name], { class: "small", "aria-pressed": String(hand.wanted === name) }))),
  ]);
  redraw(byId("problems"), findings().slice(0, MOST_FINDINGS).map(findingItem));
}

function showThings() {
  const chip = (thing) => button(
    [thing.points ? `${thing.kind} ` : icon(thing.kind === "robot" ? robotShape(colour(thing), null, 7) : placeShape(thing.charger)), thing.name],
    ["choose", thing.kind, thing.name], { class: "small", "aria-pressed": String(isChosen(thing)) });
  redraw(byId("things"), [["Robots", "robot"], ["Places", "place"]].map(([title, kind]) => {
    const listed = things().filter((thing) => thing.kind === kind);
    return [html("h2", {}, title), listed.length ? html("div", { class: "buttons" }, listed.map(chip)) : html("p", { class: "empty" }, "None yet.")];
  }), parts().length > 0 && [html("h2", {}, "Zones, doors and lifts"), html("div", { class: "buttons" }, parts().map(chip))]);
  redraw(byId("places"), editor.mission.places.map(({ name }) => html("option", { value: name })));
}

function showFile() {
  const { file, is_new: isNew, tasks, table, start, problems, may_edit: mayEdit, has_changed_elsewhere: isChanged } = editor.mission;
  if (!file) return;
  const isSending = editor.pending.some(({ method }) => method === "POST");
  const isSaved = !(editor.mission.has_edits || isNew || isSending);
  const [, workbook, sheet] = /(\.xls[xm])(?:#(.*))?$/i.exec(table ?? "") ?? [];
  document.title = `${isSaved ? "" : "• "}${file} · Gavel editor`;
  document.body.classList.toggle("watching", !mayEdit);
  redraw(byId("name"), file);
  redraw(byId("saved"), isSaved ? "✓ Saved" : "● Not saved", editor.isCutOff ? ". Gavel does not answer. Keep this page open." : isSending && ". Checking…");
  redraw(byId("table"), table ? `${number(tasks)} in ${table}` : tasks ? `${number(tasks)} in the mission` : "None yet. Drop a CSV file or a workbook here.");
  if (!isChanged) editor.clashes = [];
  redraw(byId("clashes"), editor.clashes.map((clash) => html("li", {}, clash)));
  byId("saved").classList.toggle("unsaved", !isSaved);
  byId("conflict").hidden = !isChanged;
  byId("merge").hidden = editor.clashes.length > 0;
  byId("sides").hidden = !editor.clashes.length;
  byId("undo").disabled = !(editor.mission.can_undo || isSending);
  byId("simulate").title = problems.length ? "Mend the problems first." : "";
  byId("sheet-field").hidden = !workbook;
  for (const [input, value] of [[byId("start"), start], [byId("sheet"), sheet]]) {
    input.disabled = !mayEdit;
    if (document.activeElement !== input) input.value = value ?? "";
  }
}

acceptFiles(byId("file"), async (file) => {
  const [{ table, tasks }, content] = [editor.mission, await file.arrayBuffer()];
  const detail = `The mission lists ${counted(tasks, "task")} of its own. The table takes their place.`;
  if (!table && tasks && !await confirmed("Replace the mission's tasks?", detail, "Replace them")) return;
  await ask("POST", "table", content, { query: { name: file.name }, type: "application/octet-stream" });
});
for (const key of ["sheet", "start"]) byId(key).addEventListener("change", () => edit(`set_${key}`, { to: byId(key).value.trim() }));

/** What went wrong before is past. */
function announce(text) {
  fill(byId("notices"));
  notify(text);
}

actions.set("chooseTable", () => byId("file").click());
actions.set("undo", () => { ask("POST", "undo"); });
actions.set("reload", async (keep) => {
  const { ok, clashes = [], notes } = await ask("POST", "reload", { keep });
  editor.clashes = clashes;
  if (ok && notes) announce(["The file is loaded, with your edits. Undo goes back.", ...notes].join("\n"));
  paint();
});
actions.set("back", () => byId("report").close());
actions.set("save", () => {
  ask("POST", "save").then(({ ok, file }) => ok && announce(`${file} is saved.`));
});
actions.set("choose", (kind, name) => {
  choose({ kind, name });
  const at = chosenThing()?.at ?? chosenPart()?.points[0];
  if (at) floor.reveal(at);
  byId(chosenPart() ? "part" : "thing").focus(); // Its fields come next, and the map just before.
});

/** The button that asked for it will go, with its problem. */
function mend(kind, values) {
  edit(kind, values);
  byId("map").focus({ preventScroll: true });
}

actions.set("moveTo", (kind, name, spot) => {
  choose(kind === "task" ? null : { kind, name });
  mend(`move_${kind}`, { name, at: [...spot, ...(chosenThing()?.at?.slice(2) ?? [])] });
});
actions.set("moveHome", (_kind, name, spot) => mend("change_robot", { name, values: { home: spot } }));
actions.set("skipColumn", (title) => mend("skip_column", { title }));
actions.set("want", (name) => {
  hand.wanted = hand.wanted === name || !editor.mission.may_edit ? null : name;
  paint();
  byId("map").focus();
});

/** @type {Promise<Json>} */
let simulations = Promise.resolve();
let newestSimulation = 0;

actions.set("simulate", async () => {
  const number = ++newestSimulation;
  await refresh();
  if (editor.mission.problems.length) return notify("Mend the problems first.", true);
  fill(byId("report-frame"), html("p", { class: "empty" }, "Simulating… The first run after an installation compiles the search, and takes longer."));
  fill(byId("report-note"), "Of the mission as it is here, saved or not.");
  byId("report").showModal();
  // The server runs one at a time, and an earlier one's report is of another mission.
  simulations = simulations.then(() => number === newestSimulation && call("POST", "api/simulate"));
  const reply = await simulations;
  if (number !== newestSimulation) return undefined;
  const load = ({ target }) => target.contentWindow.postMessage(reply.report, "*");
  const frame = html("iframe", { src: "frame", title: "Report", sandbox: "allow-scripts" });
  frame.addEventListener("load", load, { once: true });
  return fill(byId("report-frame"), reply.ok ? frame : html("p", { class: "error", role: "alert" }, reply.error));
});
byId("report").addEventListener("close", () => fill(byId("report-frame")));

document.addEventListener("keydown", (event) => {
  const key = (event.ctrlKey || event.metaKey ? "^" : "") + event.key;
  if (document.querySelector("dialog[open]") || !editor.mission.may_edit) return;
  if (key === "^s" || (key === "^z" && !isTyping(event))) {
    event.preventDefault();
    if (isTyping(event)) leaveField();
    actions.get(key === "^s" ? "save" : "undo")();
  } else if (key === "Delete" && editor.chosen && !isTyping(event)) {
    actions.get("remove")();
  } else if (key === "Escape") {
    byId("tools").querySelector("input").checked = true;
    hand.wanted = hand.corner = null;
    choose(null);
  }
});
editor.painters.push(showCheck, showThings, showFile);
