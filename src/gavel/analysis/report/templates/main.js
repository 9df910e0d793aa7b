function showPlayer() {
  const [slider, button, rate] = ["time", "play", "rate"].map(byId);
  const rates = [1, 5, 10, 20, 50, 100, 500, 2000];
  let frame = null;

  function stop() {
    cancelAnimationFrame(frame);
    [frame, button.textContent] = [null, "Play"];
  }

  function play() {
    let last = null;
    const step = (now) => {
      setTime(view.time + ((now - (last ?? now)) / 1000) * rate.value);
      last = now;
      if (view.time < data.end) frame = requestAnimationFrame(step);
      else stop();
    };
    if (view.time >= data.end) setTime(data.begin);
    [frame, button.textContent] = [requestAnimationFrame(step), "Pause"];
  }

  fill(rate, rates.map((each) => html("option", { value: each }, `${each}×`)));
  rate.value = rates.find((each) => (data.end - data.begin) / each <= 60) ?? rates.at(-1);
  Object.assign(slider, { min: data.begin, max: data.end });
  slider.addEventListener("input", () => setTime(slider.value > data.end - 1e-6 ? data.end : Number(slider.value)));
  button.addEventListener("click", () => (frame == null ? play() : stop()));
  view.onTime.push((time) => {
    slider.value = time;
    byId("clock").textContent = moment(time, 1);
  });
}

/** The task that a reader will ask about first: what failed first, else was latest, else moved, else was delayed. */
function mostTelling() {
  const hasFailed = (name) => tasks.get(name).status === "failed";
  function weigh(task) {
    const risk = risks.get(task.task);
    if (risk) return [Number(!task.left_out), risk.p_fail ?? 0, risk.p_late ?? 0, risk.ssi];
    const isCause = hasFailed(task.task) && !task.after.some(hasFailed);
    return [isCause ? -task.ended : -Infinity, task.late ?? 0, task.reauctions, task.delay ?? 0];
  }
  return data.tasks.reduce((best, task) => {
    const [ours, theirs] = [weigh(task), weigh(best)];
    const differs = ours.findIndex((weight, index) => weight !== theirs[index]);
    return ours[differs] > theirs[differs] ? task : best;
  });
}

for (const id of ["story", "schedule", "listing"]) byId(id).hidden = !data.tasks.length;
byId("log").hidden = !data.events.length;
byId("traffic").hidden = !data.traffic.length;
showFigures();
if (data.risk) showRisk();
showPlayer();
showRobots();
showEvents();
showWaits();
showCharges();
showClosures();
const picturesOfFloors = showMap();
showBatteries();
if (data.tasks.length) {
  showTasks();
  showGantt();
  view.onTask.push(showStory);
  choose(mostTelling().task);
}
setTime(data.begin);

byId("scene").addEventListener("keydown", ({ key }) => key === "Escape" && view.cameFrom?.focus());

// Charts are drawn in pixels, so they are drawn again for the paper's width, and afterwards for the window's.
function layOutFor(medium) {
  document.body.classList.toggle("on-paper", medium === "paper");
  window.dispatchEvent(new Event("resize"));
}

window.addEventListener("beforeprint", () => {
  const { time } = view;
  document.querySelectorAll("#events details").forEach((each) => each.setAttribute("open", ""));
  layOutFor("paper");
  if (time === data.begin) setTime(data.end); // So that the map shows what became of the tasks.
  fill(byId("each-floor"), hasFloors() && picturesOfFloors());
  window.addEventListener("afterprint", () => {
    fill(byId("each-floor"));
    layOutFor("screen");
    setTime(time);
  }, { once: true });
});
