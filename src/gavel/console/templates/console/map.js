// The live map. A spot is a place, or wherever tasks are still to be done.
const CROWD = 150;
const layers = Object.fromEntries(["floor", "ways", "dots", "spots", "ring", "robots", "picks"].map((name) => [name, svg("g")]));
const floor = floorView(byId("map"), byId("fit"), () => {
  byId("map").classList.add("moved");
  showParts();
  showSpots();
  showRobotMarkers();
  byId("map").getBoundingClientRect(); // Robots glide only when it is they that move.
  byId("map").classList.remove("moved");
});
let [spots, marked] = [[], []];
const partsDrawn = partsLayer(floor);

fill(floor.ground, layers.floor, partsDrawn.shapes, layers.ways);
byId("map").append(floor.ground, floor.plates, partsDrawn.marks, layers.dots, layers.spots, layers.ring, layers.robots, layers.picks, floor.ruler);

const standing = () => [...scene.poses].filter(([name]) => scene.robots.get(name)?.mode !== "removed");

function gatherSpots() {
  const found = new Map();
  const spotAt = (at) => {
    const key = coordinates(at);
    if (!found.has(key)) found.set(key, { key, at, tasks: [] });
    return found.get(key);
  };
  for (const [name, at] of scene.site.places) {
    spotAt(at).place ??= name;
    spotAt(at).isCharger ||= scene.site.chargers.includes(name);
  }
  for (const task of scene.tasks.values()) {
    if (task.at && !hasEnded(task) && !task.every && task.submit_at == null) spotAt(task.at).tasks.push(task);
  }
  spots = [...found.values()];
}

let shownBounds = "";
function showBounds() {
  const points = [...scene.site.places.map(([, at]) => at), ...[...scene.tasks.values(), ...scene.poses.values()].map(({ at }) => at)];
  const bounds = building.floors.map((_, storey) => boundsOf(storey, points.filter(Boolean)));
  if (String(bounds) !== shownBounds) floor.show((storey) => bounds[storey]);
  shownBounds = String(bounds);
}

function spotMarker(spot, isCrowded) {
  const { tasks, place, isCharger } = spot;
  const state = ["in_doubt", "running"].find((status) => tasks.some((task) => task.status === status)) ?? "";
  const side = isCrowded && !place ? 11 : tasks.length > 9 ? 17 : 13;
  const sign = { in_doubt: "?", running: "▶\ufe0e" }[state] ?? (tasks.length > 1 ? Math.min(tasks.length, 99) : "");
  const label = place ?? (!isCrowded && tasks[0].task);
  const marker = svg("g", { class: tasks.length && !isCharger ? `spot task ${state}` : "spot", "data-key": spot.key, "data-place": place },
    svg("title", {}, [place, ...tasks.slice(0, 5).map((task) => task.task)].filter(Boolean).join("\n")),
    tasks.length && !isCharger
      ? [svg("rect", { x: -side / 2, y: -side / 2, width: side, height: side, rx: side / 5 }),
        sign && svg("text", { class: "count", y: 3.2 }, sign)]
      : placeShape(isCharger),
    label && svg("text", { class: "label quiet halo" }, shorten(label, 22)));
  floor.place(marker, spot.at);
  return marker;
}

/** In a crowd, the spots at which nothing happens yet are mere dots, and all one shape. */
function showSpots() {
  const isCrowded = spots.length > CROWD;
  const isDot = ({ place, tasks }) => isCrowded && !place && tasks.every((task) => task.status === "open");
  const dots = spots.filter(isDot).map(({ at }) => `M${floor.toPixels(at).map(Math.round)}h0`);
  marked = spots.filter((spot) => !isDot(spot));
  redraw(layers.dots, svg("path", { class: "dots", d: dots.join("") }));
  redraw(layers.spots, marked.map((spot) => spotMarker(spot, isCrowded)));
  showPicks();
}

function robotMarker(name, { at }, radius) {
  const robot = scene.robots.get(name);
  const [x, y] = floor.toPixels(at);
  const isTroubled = scene.needs.has(`lost ${name}`) || scene.needs.has(`stuck ${name}`);
  const note = isSilent(robot) ? "silent" : isTroubled ? "stuck" : robot.mode !== "active" && robot.mode;
  const look = `robot${isTroubled ? " troubled" : ""}${isSilent(robot) ? " absent" : ""}`;
  return svg("g", { class: look, "data-key": `${name} ${storeyOf(at)}`, style: `transform: translate(${x}px, ${y}px)` },
    svg("title", {}, `${name}: ${activityOf(robot)}`),
    isChosen("robot", name) && svg("path", { class: "ring", d: `M${radius + 7} 0a${radius + 7} ${radius + 7} 0 1 0 0 0.1z` }),
    robotShape(colour(name), at[2], radius),
    isTroubled ? svg("text", { class: "sign", y: 3.6 }, "!")
      : robot.mode === "paused" ? svg("path", { d: "M-2 -3.5v7M2 -3.5v7", stroke: "#fff", "stroke-width": 2 })
        : robot.charger && svg("path", { class: "bolt", d: BOLT }),
    svg("text", { class: "label halo" }, note ? `${name} (${note})` : name));
}

function showRobotMarkers() {
  const [robots, radius] = [standing(), scene.poses.size > 25 ? 6.5 : 9];
  floor.listFloors(robots.map(([, { at }]) => at));
  redraw(layers.robots, robots.map(([name, pose]) => robotMarker(name, pose, radius)));
  const labelOf = (marker, at, more) => ({ node: marker.querySelector(".label"), at: floor.toPixels(at), ...more });
  const ringed = chosenPoint() && coordinates(chosenPoint());
  const isUrgent = ({ node }) => Number(Boolean(node.parentNode.querySelector(".sign, .ring")));
  floor.placeLabels([
    ...robots.map(([, { at }], index) => labelOf(layers.robots.children[index], at, { radius: radius + 2, isBold: true, sides: ABOVE_FIRST }))
      .sort((a, b) => isUrgent(b) - isUrgent(a)),
    ...marked.map((spot, index) => labelOf(layers.spots.children[index], spot.at, { radius: spot.key === ringed ? 13 : 8 })).filter(({ node }) => node),
    ...partsDrawn.labels,
  ]);
}

function showWays() {
  redraw(layers.ways, standing().map(([name, { at, radius, granted, ahead }]) => {
    const stroke = colour(name);
    const queue = isChosen("robot", name) ? scene.robots.get(name).tasks.map((task) => scene.tasks.get(task)?.at).filter(Boolean) : [];
    const isQuiet = scene.poses.size > 12 && !isChosen("robot", name);
    return svg("g", { "data-key": name, stroke },
      svg("path", { class: "granted", d: polyline(granted), "stroke-width": Math.max(2 * radius, 0.1) }),
      svg("path", { class: "way", d: polyline(granted) }),
      svg("path", { class: "way ahead", d: polyline(ahead), opacity: isQuiet ? 0.5 : null }),
      svg("path", { class: "way later", d: polyline(ahead.length ? queue : [at.slice(0, 2), ...queue]) }));
  }));
}

const chosenPoint = () => (view.kind === "task" ? scene.tasks.get(view.name)?.at : view.kind === "place" && pointNamed(view.name));

const pixelPath = (points) => (points.length > 1 ? `M${points.map(floor.toPixels).join("L")}` : null);

/** The ring around what is chosen, the places of an order, and the corners of an area. */
function showPicks() {
  const chosen = chosenPoint();
  const ring = chosen && svg("circle", { class: "ring", r: 13 });
  if (ring) floor.place(ring, chosen);
  fill(layers.ring, ring);
  const picks = view.kind === "order" ? orderPoints() : [];
  fill(layers.picks, svg("g", { class: "pick" },
    svg("path", { d: pixelPath(picks.filter((at) => at && storeyOf(at) === floor.storey)) }),
    view.kind === "area" && areaPicks(),
    picks.map((at, index) => {
      const marker = at && svg("g", {}, svg("circle", { r: 9 }), svg("text", { class: "sign", y: 3.6 }, "AB"[index]));
      if (marker) floor.place(marker, at);
      return marker;
    })));
}

/** A place's name, or its coordinates as text. */
const pointNamed = (text) => new Map(scene.site.places).get(text.trim()) ?? pointIn(text);

function showMapLegend() {
  const line = (look) => icon(svg("path", { d: "M-10 0H10", stroke: "var(--performing)", ...look }));
  const entries = [
    [icon(placeShape(false)), "place"],
    scene.site.chargers.length && [icon(placeShape(true)), "charger"],
    [icon(svg("g", { class: "task" }, svg("rect", { x: -7, y: -7, width: 14, height: 14, rx: 3 }))), "task"],
    [line({ "stroke-width": 11, "stroke-opacity": 0.3 }), "granted floor"],
    [line({ "stroke-width": 2, "stroke-dasharray": "5 3" }), "way ahead"],
  ];
  fill(byId("map-legend"), entries.filter(Boolean).map((entry) => html("span", {}, entry)),
    keepoutColour() && legendEntry(`background: ${keepoutColour()}`, "keep-out"));
}

byId("map").addEventListener("click", (event) => {
  if (floor.wasDragged || event.detail > 1) return;
  const pixels = floor.pixelsOf(event);
  if (view.kind === "area") return pickCorner(floor.toMetres(pixels));
  if (view.kind === "order") {
    const spot = nearest(floor, pixels, spots.filter(({ place }) => place));
    return pickForOrder(spot?.place ?? coordinates(floor.toMetres(pixels)));
  }
  const robots = standing().map(([robot, { at }]) => ({ robot, at }));
  const hit = nearest(floor, pixels, robots.filter(({ robot }) => !isChosen("robot", robot)), 11) ?? nearest(floor, pixels, [...robots, ...spots].reverse());
  const part = !hit && partAt(floor, pixels, partsNow());
  if (!hit) return part ? choose("part", part.name) : choose(null);
  if (hit.robot) return choose("robot", hit.robot);
  return hit.place || hit.tasks.length > 1 ? choose("place", hit.place ?? hit.key) : choose("task", hit.tasks[0].task);
});

actions.set("zoom", (factor) => floor.zoom(factor));
onChange(["site"], () => {
  fill(layers.floor, floorLayer());
  showMapLegend();
});
onChange(["site", "tasks"], () => {
  gatherSpots();
  showSpots();
});
onChange(["site", "tasks", "poses"], showBounds);
onChange(["choice", "order"], showPicks);
onChange(["site", "closures", "devices", "choice"], showParts);
onChange(["poses", "robots", "choice"], showWays);
onChange(["site", "tasks", "poses", "robots", "needs", "choice", "closures", "devices"], showRobotMarkers);
