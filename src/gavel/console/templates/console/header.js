// The clock, the counts, and whether any of it can be trusted.
function showFreshness() {
  const { fleet, isConnected } = scene;
  const unheard = (performance.now() - scene.heardAt) / 1000;
  const isCutOff = isConnected === false || unheard > SILENT_SECONDS;
  const isStale = !fleet.finished && (isCutOff || (isConnected && !fleet.live));
  const [title, detail] = (() => {
    if (fleet.finished) return ["The mission has finished.", "This is how it ended."];
    if (isCutOff) return ["Out of date.", `No word from the console for ${lasting(unheard)}. ${scene.refusal || "Trying again."}`];
    if (!isStale) return [];
    if (fleet.auctioneer == null) return ["No fleet yet.", "This page follows it as soon as an auctioneer is heard."];
    return ["Out of date.", `No word from an auctioneer for ${lasting(fleet.silence)}. Waiting for one to take over.`];
  })();
  document.body.classList.toggle("stale", Boolean(isStale));
  document.body.classList.toggle("watching", Boolean(fleet.finished) || scene.site.may_command === false);
  byId("stale").hidden = !title;
  byId("stale").className = fleet.finished || (fleet.auctioneer == null && !isCutOff) ? "calm" : "";
  redraw(byId("stale-title"), title);
  redraw(byId("stale-detail"), detail);

  const isLive = isConnected && !isStale && !fleet.finished;
  const watching = scene.site.may_command === false ? " · watching only" : "";
  byId("link").className = isLive ? "" : "off";
  redraw(byId("link"), isLive ? `● Live · led by ${fleet.auctioneer}${watching}` : `○ ${fleet.finished ? "Finished" : "Not live"}`);
  redraw(byId("clock"), fleet.time != null ? moment(fleet.time) : fleet.auctioneer ? "Not started" : "–");
  document.title = `${isLive && scene.needs.size ? `(${scene.needs.size}) ` : ""}Gavel console`;
}

function showAlarm() {
  const raisers = (scene.fleet.alarm ?? []).map((who) => (who === "building" ? "the building" : "an operator"));
  byId("alarm").hidden = !raisers.length;
  byId("alarm-raise").hidden = raisers.length > 0;
  redraw(byId("alarm-detail"), `It was raised by ${raisers.join(" and ")}. The robots park out of the way, and their tasks wait.`);
}

function showFigures() {
  const tasks = [...scene.tasks.values()];
  const all = tasks.map(stateOf);
  const count = (...states) => all.filter((state) => states.includes(state)).length;
  const unlisted = scene.fleet.unlisted ?? { succeeded: 0, failed: 0, late: 0 };
  const figures = [
    ["Waiting", count("queued", "unplaced")],
    ["Under way", count("running", "in_doubt")],
    ["Done", count("succeeded") + unlisted.succeeded, "succeeded"],
    ["Late", tasks.filter((task) => task.late > 0).length + unlisted.late, "late"],
    ["Failed", count("failed") + unlisted.failed, "failed"],
  ];
  redraw(byId("figures"), figures.map(([name, value, look]) =>
    html("div", {}, html("dt", {}, name), html("dd", { class: value ? look : null }, number(value)))));
}

function showFleetButtons() {
  const isAnyPaused = [...scene.robots.values()].some(({ mode }) => mode === "paused");
  redraw(byId("all"), button("Pause all", ["all", "pause"], { class: "danger" }), button("Resume all", ["all", "resume"], usable(isAnyPaused)));
}

setInterval(showFreshness, 500);
onChange(["fleet", "site"], showFreshness);
onChange(["fleet"], showAlarm);
onChange(["tasks", "unlisted"], showFigures);
onChange(["robots"], showFleetButtons);
