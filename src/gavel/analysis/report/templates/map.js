// The map, at the time of the slider.
const MOST_TELLING = ["running", "failed", "", "succeeded"]; // Of the states of the tasks at one place.

function showMap() {
  const root = byId("map");
  const floor = floorView(root, byId("fit"), layOut);
  const isCrowded = data.tasks.length > 150;
  const trailSeconds = (data.end - data.begin) / (data.robots.length > 5 ? 25 : 6);
  const trails = data.robots.map((robot) => svg("path", { class: "trail", stroke: colour(robot.robot) }));
  const routes = data.robots.map((robot, index) =>
    !isCrowded && svg("path", { class: "route", stroke: colour(robot.robot), d: line(index, -Infinity, Infinity) }));
  const heat = heatLayer();
  const parts = partsLayer(floor);
  let drawnClosures = null;
  fill(floor.ground, heat.cells, floorLayer(), parts.shapes, routes, trails);
  const markers = data.tasks.map((task) => taskMarker(task, isCrowded ? 5 : 10));
  const labelled = [...markers.keys()].filter((index) => markers[index].querySelector("text"));
  const robots = data.robots.map(robotMarker);
  const ring = svg("circle", { class: "ring", r: 10, display: "none" });
  const taskLayer = svg("g", { class: isCrowded ? "crowded" : null }, markers);
  const waits = data.traffic.map(waitMarker);
  const chargers = data.chargers.map(chargerMarker);
  root.append(floor.ground, floor.plates, parts.marks, svg("g", {}, waits), heat.labels, taskLayer, svg("g", {}, chargers), ring, svg("g", {}, robots), floor.ruler);

  const { place } = floor;

  function layOut() {
    data.tasks.forEach((task, index) => place(markers[index], task.at));
    waits.forEach((marker, index) => place(marker, data.traffic[index].at));
    chargers.forEach((marker, index) => place(marker, data.chargers[index].at));
    heat.layOut(floor.scale, place);
    drawnClosures = null;
    showTime(view.time);
    showRing(view.task);
  }

  function showLabels(time) {
    const labelOf = (marker, at, radius, more) =>
      ({ node: marker.querySelector("text"), at: floor.toPixels(at), radius, ...more });
    const isRinged = (task) => view.task && tasksAt(task.at) === tasksAt(view.task.at);
    floor.placeLabels([
      ...robots.flatMap((marker, index) => (position(index, time)
        ? labelOf(marker, position(index, time), 8, { isBold: true, sides: ABOVE_FIRST }) : [])),
      ...chargers.map((marker, index) => labelOf(marker, data.chargers[index].at, 8)),
      ...waits.map((marker, index) => labelOf(marker, data.traffic[index].at, 8)),
      ...(isCrowded ? labelled : [...markers.keys()]).map((index) => labelOf(markers[index], data.tasks[index].at, isRinged(data.tasks[index]) ? 11 : 6)),
      ...parts.labels,
      ...heat.labelled(floor.toPixels),
    ]);
  }

  function showBuilding(time) {
    const closures = data.closures.filter(({ from, until }) => from <= time && time < (until ?? Infinity));
    if (drawnClosures !== (drawnClosures = String(closures.map(({ id }) => id)))) parts.draw(withClosures(partsOf(building), closures));
    floor.listFloors(data.robots.map((_, index) => position(index, time)).filter(Boolean));
  }

  function showTime(time) {
    showBuilding(time);
    data.robots.forEach((robot, index) => {
      const at = position(index, time);
      const trouble = troubleAt(robot.robot, time);
      robots[index].setAttribute("display", at ? "inline" : "none");
      if (!at) return;
      place(robots[index], at);
      robots[index].setAttribute("class", trouble ? "robot troubled" : "robot");
      robots[index].lastChild.textContent = robot.robot + trouble;
      trails[index].setAttribute("d", line(index, time - trailSeconds, time));
    });
    const stateOf = (task) => (time >= task.ended ? task.status : task.start != null && time >= task.start ? "running" : "");
    const states = new Map([...byPlace.values()].map((here) =>
      [here, MOST_TELLING.find((state) => here.some((task) => stateOf(task) === state)) ?? stateOf(here[0])]));
    data.tasks.forEach((task, index) => {
      const state = `task ${states.get(tasksAt(task.at))}`;
      if (markers[index].getAttribute("class") !== state) markers[index].setAttribute("class", state);
    });
    showLabels(time);
  }

  function showRing(task) {
    ring.setAttribute("display", task ? "inline" : "none");
    if (task) place(ring, task.at);
  }

  view.onTime.push(showTime);
  view.onTask.push((task) => {
    floor.reveal(task.at);
    showRing(task);
    showLabels(view.time);
  });
  view.onSpot.push((at) => {
    floor.reveal(at);
    showRing({ at });
  });
  stepThrough(root, () => [...byPlace.values()].flat());
  byId("heat").addEventListener("change", () => showLabels(view.time));
  floor.show(floorBounds());
  return () => floor.ofEach((name) => html("figure", {}, html("figcaption", {}, name), pictureOf(root, floor.storey)));
}

/** A copy of the map as it is now. Its hatching is its own, as each floor has its own scale. */
function pictureOf(root, storey) {
  const { width, height } = root.getBoundingClientRect();
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}` }, [...root.children].map((each) => each.cloneNode(true)));
  for (const each of picture.querySelectorAll("[id]")) each.id += `-${storey}`;
  for (const each of picture.querySelectorAll("path.zone.shut")) each.setAttribute("style", `fill: url(#hatch-${storey})`);
  return picture;
}

function floorBounds() {
  const driven = building.floors.every(({ map }) => map) ? [] : data.tracks.flatMap(([, xs, ys]) => xs.map((x, index) => [x, ys[index]]));
  const points = [...[...data.tasks, ...data.chargers].map(({ at }) => at), ...driven];
  const bounds = building.floors.map((_, storey) => boundsOf(storey, points));
  return (storey) => bounds[storey];
}

function heatLayer() {
  const { cell: size, cells } = data.heat;
  const most = cells[0]?.seconds || 1;
  const shade = (cell) => `rgba(226, 88, 34, ${0.05 + (0.7 * cell.seconds) / most})`;
  const squares = svg("g", { id: "heat-cells" }, cells.map((cell) =>
    svg("rect", { x: cell.x, y: cell.y, width: size, height: size, fill: shade(cell), stroke: "#fff" },
      svg("title", {}, `${seconds(cell.seconds, 1)} a visit, over ${number(cell.visits)} visits`))));
  const labels = svg("g", { "pointer-events": "none" });

  function toggle() {
    const isOn = byId("heat").checked;
    for (const layer of [squares, labels]) layer.setAttribute("display", isOn ? "inline" : "none");
    const states = data.is_plan
      ? [["#86c9a3", "done"], ["var(--bad)", "left out"]]
      : [["#86c9a3", "done"], ["var(--bad)", "failed"]];
    if (countOf("cancelled")) states.push(["var(--silent)", "cancelled"]);
    const ramp = "width: 50px; background: linear-gradient(90deg, #fff, rgba(226, 88, 34, 0.75))";
    fill(byId("map-legend"), isOn
      ? legendEntry(ramp, `mean time in a ${size} m cell, up to ${seconds(most, most < 10 ? 1 : 0)}`)
      : data.tasks.length > 0 && [
        legendEntry("width: 9px; border: 1px solid #7c8797", "to do"),
        [["var(--waiting)", "under way"], ...states].map(([background, label]) =>
          legendEntry(`width: 9px; background: ${background}`, label)),
        data.traffic.length > 0 && legendEntry("width: 9px; border-radius: 50%; border: 1px solid #e25822", "waits"),
        data.chargers.length > 0 && iconEntry("charger", chargerShape(7)),
        keepoutColour() && legendEntry(`background: ${keepoutColour()}`, "keep-out"),
      ]);
  }

  function layOut(scale, place) {
    fill(labels, size * scale >= 34 && cells.slice(0, 500).map((cell) => {
      const label = svg("text", { class: "halo" }, seconds(cell.seconds, cell.seconds < 1 ? 1 : 0));
      place(label, [cell.x, cell.y + size]);
      return label;
    }));
  }

  const labelled = (toPixels) => (byId("heat").checked ? [...labels.children] : []).map((node, index) =>
    ({ node, at: toPixels([cells[index].x, cells[index].y + size]), radius: 0, sides: [[1, 1]] }));

  byId("heat-switch").hidden = !cells.length;
  byId("heat").checked = cells.length > 0 && (Boolean(data.risk) || !data.tasks.length);
  byId("heat").addEventListener("change", toggle);
  toggle();
  return { cells: squares, labels, layOut, labelled };
}

/** Tasks at one place share a label, and their markers lie on each other. Clicks go through them in turn. */
function taskMarker(task, side) {
  const here = tasksAt(task.at);
  const label = shorten(task.place ?? task.task, 22) + (here.length > 1 && !task.place ? ` +${here.length - 1}` : "");
  return svg("g", { class: "task", click: () => choose(here[(here.indexOf(view.task) + 1) % here.length].task) },
    svg("title", {}, task === here.at(-1) && here.length > 1 ? roll(here) : task.task),
    svg("rect", { x: -side / 2, y: -side / 2, width: side, height: side, rx: side / 5 }),
    task === here[0] && (data.tasks.length <= 30 || task.place) && svg("text", { class: "quiet halo" }, label));
}

const roll = (here) => [`${here[0].place ?? "Here"}: ${here.length} tasks`,
  ...here.slice(0, MOST_LINKS).map((task) => `${task.task}: ${statusOf(task)}`)].join("\n");

const chargerShape = (r) => [svg("circle", { class: "socket", r }), bolt(0, 0)];
const chargerMarker = ({ name }) => svg("g", { class: "charger" },
  svg("title", {}, `Charger ${name}`), chargerShape(9), svg("text", { class: "charger-name halo" }, shorten(name, 22)));

function waitMarker(wait, index) {
  const r = 8 + 14 * Math.sqrt(wait.seconds / data.traffic[0].seconds);
  return svg("g", { class: "wait" },
    svg("title", {}, `Robots waited ${seconds(wait.seconds)} for ${wait.name}`),
    svg("circle", { r, fill: "rgba(226, 88, 34, 0.2)", stroke: "#e25822" }),
    svg("text", { class: "halo" }, `#${index + 1}`));
}

function robotMarker(robot) {
  return svg("g", { class: "robot" },
    svg("circle", { r: data.robots.length <= 25 ? 7.5 : 5, fill: colour(robot.robot) }),
    svg("text", { class: "halo" }));
}

function position(robot, time) {
  const [times, xs, ys] = data.tracks[robot];
  if (!times.length) return null;
  const from = Math.max(indexAt(times, time), 0);
  const to = Math.min(from + 1, times.length - 1);
  const share = times[to] > times[from] ? Math.max(time - times[from], 0) / (times[to] - times[from]) : 0;
  return [xs[from] + share * (xs[to] - xs[from]), ys[from] + share * (ys[to] - ys[from])];
}

function line(robot, begin, end) {
  const [times, xs, ys] = data.tracks[robot];
  if (!times.length) return "";
  const points = [position(robot, begin)];
  for (let index = indexAt(times, begin) + 1; times[index] <= end; index++) {
    points.push([xs[index], ys[index]]);
  }
  points.push(position(robot, end));
  return polyline(points);
}
