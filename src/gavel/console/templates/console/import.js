// A table is checked first, and sent only when it has no mistake and someone says so.
const MEDIA_TYPES = new Map([
  ["csv", "text/csv"], ["tsv", "text/tab-separated-values"], ["json", "application/json"],
  ["yaml", "application/yaml"], ["yml", "application/yaml"],
]);
const MOST_ROWS = 500;
const table = { name: "", content: null, lines: new Map(), checks: 0 };

function postTable(query) {
  const type = MEDIA_TYPES.get(table.name.split(".").at(-1).toLowerCase()) ?? "application/octet-stream";
  const sheet = byId("sheet").value.trim();
  return send("POST", `api/tasks?${new URLSearchParams({ ...query, ...(sheet && { sheet }) })}`, table.content, type);
}

/** Each of the `rows` has its line, its look, a verdict and a text. */
function showImport(summary, rows = [], sendable = 0) {
  fill(byId("import-summary"), summary);
  fill(byId("import-rows"), rows.length > 0 && [
    html("thead", {}, html("tr", {}, ["Row", "", ""].map((title) => html("th", {}, title)))),
    html("tbody", {}, rows.slice(0, MOST_ROWS).map(([line, look, verdict, text]) =>
      html("tr", {}, html("td", {}, line), html("td", { class: look }, verdict), html("td", {}, text)))),
  ]);
  byId("import-send").disabled = !sendable;
  fill(byId("import-send"), sendable ? `Send ${counted(sendable, "task")}` : "Send");
}

/** Rows that the fleet has had before add nothing, and keep no other from being sent. */
function showTrial({ tasks, warnings }) {
  const refused = tasks.filter(({ refusal, known }) => refusal && !known);
  const fresh = tasks.filter(({ refusal, known }) => !refusal && !known);
  const doubts = warnings.slice(tasks.filter(({ refusal }) => refusal).length);
  const rows = [
    ...refused.map(({ line, task, refusal }) => [line, "failed", "✕ problem", sentence(`${task}: ${refusal}`)]),
    ...doubts.map(({ line, message }) => [line, "late", "! warning", message]),
    ...tasks.filter(({ refusal, known }) => known || !refusal).map(({ line, task, at, floor: level, known, refusal }) => (known
      ? [line, "cancelled", "= sent before", refusal ? sentence(`${task}: ${refusal}`) : `${task}, at ${placeName(inPlane(at, level))}`]
      : [line, "succeeded", "✓ new", `${task}, at ${placeName(inPlane(at, level))}`])),
  ];
  table.lines = new Map(tasks.map(({ task, line }) => [task, line]));
  if (refused.length) showImport(`${counted(refused.length, "problem")}. Nothing was sent. Mend the file, and choose it again.`, rows);
  else if (!fresh.length) showImport("The fleet has had all of these before, so sending them would add nothing.", rows);
  else showImport(`${counted(tasks.length, "task")}${doubts.length ? `, and ${counted(doubts.length, "warning")}` : ""}. Nothing has been sent yet.`, rows, fresh.length);
}

async function checkTable() {
  const check = ++table.checks;
  showImport("Checking…");
  const reply = await postTable({ check: true });
  if (check !== table.checks) return;
  if (reply.problems) {
    const rows = reply.problems.map(({ line, message }) => [line, "failed", "✕ problem", message]);
    showImport(`${counted(rows.length, "problem")}. Nothing was sent. Mend the file, and choose it again.`, rows);
  } else if (reply.ok) {
    showTrial(reply);
  } else {
    showImport(sentence(`Nothing was sent: ${reply.error}`));
  }
}

const added = ({ answers }) => answers.filter(({ accepted, code }) => accepted && code !== "already_accepted").length;

actions.set("chooseTable", () => byId("file").click());
actions.set("sendTable", async () => {
  const reply = await postTable({});
  if (reply.ok) {
    byId("import").close();
    notify(`${table.name}: ${counted(added(reply), "task")} accepted.`);
  } else if (reply.answers) {
    const rows = reply.answers.filter((answer) => !answer.accepted)
      .map((answer) => [table.lines.get(answer.subject), "failed", "✕ refused", answerText(answer)]);
    showImport(`The fleet took ${counted(added(reply), "task")}, and refused ${rows.length}.`, rows);
  } else {
    showImport(reply.error, [], table.lines.size);
  }
});

byId("sheet").addEventListener("change", checkTable);
acceptFiles(byId("file"), async (file) => {
  Object.assign(table, { name: file.name, content: await file.arrayBuffer() });
  fill(byId("import-title"), file.name);
  byId("sheet").value = "";
  byId("sheet-field").hidden = !/\.xls[xm]$/i.test(file.name);
  if (!byId("import").open) byId("import").showModal();
  await checkTable();
});
