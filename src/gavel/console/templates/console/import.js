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
  return call("POST", `api/tasks?${new URLSearchParams({ ...query, ...(sheet && { sheet }) })}`, table.content, type);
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

async function checkTable() {
  const check = ++table.checks;
  showImport("Checking…");
  const reply = await postTable({ check: true });
  if (check !== table.checks) return;
  if (reply.problems) {
    const rows = reply.problems.map(({ line, message }) => [line, "failed", "✕ problem", message]);
    showImport(`${counted(rows.length, "problem")}. Nothing was sent. Mend the file, and choose it again.`, rows);
  } else if (reply.ok) {
    const doubts = reply.warnings.map(({ line, message }) => [line, "late", "! warning", message]);
    const doubted = new Set(doubts.map(([line]) => line));
    const rows = reply.tasks.filter(({ line }) => !doubted.has(line)).map(({ line, task, at, known }) =>
      [line, known ? "cancelled" : "succeeded", known ? "= sent before" : "✓ new", `${task}, at ${placeName(at)}`]);
    const warnings = doubts.length ? `, and ${counted(doubts.length, "warning")}` : "";
    table.lines = new Map(reply.tasks.map(({ task, line }) => [task, line]));
    showImport(`${counted(reply.tasks.length, "task")}${warnings}. Nothing has been sent yet.`, [...doubts, ...rows], reply.tasks.length);
  } else {
    showImport(sentence(`Nothing was sent: ${reply.error}`));
  }
}

actions.set("chooseTable", () => byId("file").click());
actions.set("sendTable", async () => {
  const reply = await postTable({});
  if (reply.ok) {
    byId("import").close();
    notify(`${table.name}: ${counted(reply.answers.length, "task")} accepted.`);
  } else if (reply.answers) {
    const rows = reply.answers.filter((answer) => !answer.accepted)
      .map((answer) => [table.lines.get(answer.subject), "failed", "✕ refused", answerText(answer)]);
    showImport(`The fleet took ${counted(reply.answers.length - rows.length, "task")}, and refused ${rows.length}.`, rows);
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
