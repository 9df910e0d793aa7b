// The floor is drawn in metres and scaled as a whole. Markers and text are placed in pixels.
function showMap() {
  const root = byId("map");
  const bounds = floorBounds();
  const isCrowded = data.tasks.length > 150;
  const trailSeconds = (data.end - data.begin) / (data.robots.length > 5 ? 25 : 6);
  const trails = data.robots.map((robot) => svg("path", { class: "trail", stroke: colour(robot.robot) }));
  const routes = data.robots.map((robot, index) =>
    !isCrowded && svg("path", { class: "route", stroke: colour(robot.robot), d: line(index, -Infinity, Infinity) }));
  const heat = heatLayer();
  const ground = svg("g", { class: "ground" }, heat.cells, floorLayer(), routes, trails);
  const markers = data.tasks.map((task) => taskMarker(task, isCrowded ? 5 : 10));
  const robots = data.robots.map(robotMarker);
  const ring = svg("circle", { class: "ring", r: 10, display: "none" });
  const ruler = svg("g");
  const taskLayer = svg("g", { class: isCrowded ? "crowded" : null }, markers);
  const waits = data.traffic.slice(0, 9).map(waitMarker);
  root.append(ground, svg("g", {}, waits), heat.labels, taskLayer, ring, svg("g", {}, robots), ruler);

  let scale, left, top;
  const place = (node, [x, y]) =>
    node.setAttribute("transform", `translate(${left + x * scale} ${top - y * scale})`);

  function fit() {
    const { width, height } = root.getBoundingClientRect();
    const [x0, y0, x1, y1] = bounds;
    scale = Math.max(Math.min((width - 60) / (x1 - x0), (height - 30) / (y1 - y0)), 1e-9);
    left = width / 2 - (scale * (x0 + x1)) / 2;
    top = height / 2 - 6 + (scale * (y0 + y1)) / 2;
    layOut();
    byId("fit").hidden = true;
  }

  function layOut() {
    byId("fit").hidden = false;
    ground.setAttribute("transform", `matrix(${scale} 0 0 ${-scale} ${left} ${top})`);
    data.tasks.forEach((task, index) => place(markers[index], task.at));
    waits.forEach((marker, index) => place(marker, data.traffic[index].at));
    heat.layOut(scale, place);
    const metres = roundStep(50 / scale);
    const y = root.clientHeight - 3;
    fill(ruler,
      svg("path", { d: `M1 ${y - 5}v5h${metres * scale}v-5`, fill: "none", stroke: "#5d6878" }),
      svg("text", { x: metres * scale + 6, y, class: "quiet halo" }, `${+metres.toPrecision(1)} m`));
    showTime(view.time);
    showTask(view.task);
  }

  function showTime(time) {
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
    data.tasks.forEach((task, index) => {
      const hasBegun = task.start != null && time >= task.start;
      const state = `task ${time >= task.ended ? task.status : hasBegun ? "running" : ""}`;
      if (markers[index].getAttribute("class") !== state) markers[index].setAttribute("class", state);
    });
  }

  function showTask(task) {
    ring.setAttribute("display", task ? "inline" : "none");
    if (task) place(ring, task.at);
  }

  root.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(event, Math.exp(-Math.sign(event.deltaY) * 0.2));
  });
  root.addEventListener("dblclick", (event) => zoom(event, 2));
  root.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1 || byId("fit").hidden) return;
    left += event.movementX;
    top += event.movementY;
    layOut();
  });

  function zoom(event, factor) {
    const box = root.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left, event.clientY - box.top];
    [scale, left, top] = [scale * factor, x + (left - x) * factor, y + (top - y) * factor];
    layOut();
  }

  byId("fit").addEventListener("click", fit);
  window.addEventListener("resize", fit);
  view.onTime.push(showTime);
  view.onTask.push(showTask);
  fit();
}

function floorBounds() {
  if (data.map) return data.map.bounds;
  const along = (axis) => [
    ...data.tasks.map((task) => task.at[axis]),
    ...data.tracks.flatMap((track) => track[axis + 1]),
    ...data.edges.flatMap((edge) => [edge[axis], edge[axis + 2]]),
  ];
  const [xs, ys] = [along(0), along(1)];
  return xs.length ? [lowest(xs) - 1, lowest(ys) - 1, highest(xs) + 1, highest(ys) + 1] : [0, 0, 1, 1];
}

function floorLayer() {
  const d = data.edges.map(([x0, y0, x1, y1]) => `M${x0} ${y0}L${x1} ${y1}`).join("");
  const graph = d && svg("path", { d, stroke: "#c2c9d3", "stroke-width": 3 });
  if (!data.map) return graph;
  const [x0, y0, x1, y1] = data.map.bounds;
  return svg("image", {
    href: data.map.image, x: x0, y: -y1, width: x1 - x0, height: y1 - y0,
    transform: "scale(1 -1)", preserveAspectRatio: "none",
  });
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
        data.map?.keepout && legendEntry(`background: ${data.map.keepout}`, "keep-out"),
      ]);
  }

  function layOut(scale, place) {
    fill(labels, size * scale >= 34 && cells.slice(0, 500).map((cell) => {
      const label = svg("text", { x: 4, y: 13, class: "halo" }, seconds(cell.seconds, cell.seconds < 1 ? 1 : 0));
      place(label, [cell.x, cell.y + size]);
      return label;
    }));
  }

  byId("heat-switch").hidden = !cells.length;
  byId("heat").checked = cells.length > 0 && (Boolean(data.risk) || !data.tasks.length);
  byId("heat").addEventListener("change", toggle);
  toggle();
  return { cells: squares, labels, layOut };
}

function taskMarker(task, side) {
  return svg("g", { class: "task", click: () => choose(task.task) },
    svg("title", {}, task.task),
    svg("rect", { x: -side / 2, y: -side / 2, width: side, height: side, rx: side / 5 }),
    data.tasks.length <= 30 &&
      svg("text", { y: 19, "text-anchor": "middle", class: "quiet halo" }, shorten(task.task, 22)));
}

function waitMarker(wait, index) {
  const r = 8 + 14 * Math.sqrt(wait.seconds / data.traffic[0].seconds);
  return svg("g", { class: "wait" },
    svg("title", {}, `Robots waited ${seconds(wait.seconds)} for this floor`),
    svg("circle", { r, fill: "rgba(226, 88, 34, 0.2)", stroke: "#e25822" }),
    svg("text", { x: r + 2, y: 4, class: "halo" }, `#${index + 1}`));
}

function robotMarker(robot) {
  const isNamed = data.robots.length <= 25;
  return svg("g", { class: "robot" },
    svg("circle", { r: isNamed ? 7.5 : 5, fill: colour(robot.robot) }),
    svg("text", { y: -12, "text-anchor": "middle", class: "halo", display: isNamed ? null : "none" }));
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
  return `M${points.join("L")}`;
}
