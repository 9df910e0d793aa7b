// The map: a click adds, a drag moves, and the handle of what is chosen turns it.
const HANDLE = 36; // Pixels from its marker.
const layers = Object.fromEntries(["floor", "bodies", "work", "things", "marks"].map((name) => [name, svg("g")]));
const floor = floorView(byId("map"), byId("fit"), showMarkers);
const hand = { drag: null, ignoresClick: false, wanted: null, site: null, corner: null };
const partsDrawn = partsLayer(floor);

fill(floor.ground, layers.floor, partsDrawn.shapes, layers.bodies);
byId("map").append(floor.ground, floor.plates, partsDrawn.marks, layers.work, layers.things, layers.marks, floor.ruler);

const tool = () => byId("tools").querySelector(":checked").value;
const placed = () => things().filter((thing) => thing.at);
const placedAt = (node, at) => {
  floor.place(node, at);
  return node;
};

function thingMarker(thing) {
  const { kind, name, at } = thing;
  return placedAt(svg("g", { class: kind === "robot" ? "thing robot" : "thing", "data-key": `${kind} ${name}` },
    kind === "robot" ? robotShape(colour(thing), at[2], 9) : placeShape(thing.charger, at[2]),
    svg("text", { class: kind === "robot" ? "halo" : "quiet halo" }, shorten(name, 28))), at);
}

function showMarkers() {
  const { mission } = editor;
  const [shown, chosen] = [placed(), chosenThing()];
  const named = new Set(shown.map(({ at }) => coordinates(at)));
  const [middleX, middleY] = [byId("map").clientWidth / 2, byId("map").clientHeight / 2];
  const marks = new Map(findings().filter(({ at }) => at).reverse().map((finding) => [coordinates(finding.at), finding]));
  const badgeAt = (at) => floor.toPixels(at).map((pixels, axis) => pixels + (axis ? -11 : 11));
  partsDrawn.draw(parts().filter(({ points }) => points.length).map((part) => ({ ...part, look: isChosen(part) ? "chosen" : "" })));
  floor.listFloors(mission.robots.map(({ at }) => at).filter(Boolean));
  fill(layers.bodies, mission.robots.filter(({ at }) => at).map((robot) =>
    svg("circle", { class: "body", cx: robot.at[0], cy: robot.at[1], r: robot.radius, fill: colour(robot) })));
  redraw(layers.work, mission.task_places.filter((at) => !named.has(coordinates(at))).map((at) =>
    placedAt(svg("rect", { class: "work", x: -3, y: -3, width: 6, height: 6 }), at)));
  redraw(layers.things, shown.map(thingMarker));
  redraw(layers.marks,
    svg("path", { class: "aim", d: `M${middleX - 12} ${middleY}h24m-12 -12v24` }),
    chosen?.at && placedAt(svg("g", { "data-key": "chosen" }, svg("circle", { class: "ring", r: 14 }),
      svg("g", { class: "handle command", transform: turned(chosen.at[2] ?? 0) },
        svg("title", {}, "Drag to turn"), svg("path", { d: `M14 0H${HANDLE}` }), svg("circle", { cx: HANDLE, r: 6 }))), chosen.at),
    [...chosenPart()?.points ?? [], ...(hand.corner ? [hand.corner] : [])].map((at) => placedAt(svg("g", { class: "handle command" }, svg("circle", { r: 5 })), at)),
    [...marks.values()].map(({ at, isProblem, count }) => svg("g", { class: "badge", transform: `translate(${badgeAt(at)})` },
      isProblem ? svg("circle", { r: 8, fill: "var(--bad)" }) : svg("rect", { x: -7, y: -7, width: 14, height: 14, rx: 3, fill: "var(--caution)" }),
      svg("text", { y: 3.6 }, count > 99 ? "!" : count))));
  floor.placeLabels([
    ...shown.map((thing, index) => ({
      node: layers.things.children[index].lastChild, at: floor.toPixels(thing.at), radius: isChosen(thing) ? 14 : 10,
      isBold: thing.kind === "robot", sides: thing.kind === "robot" ? ABOVE_FIRST : BELOW_FIRST, isFirst: isChosen(thing),
    })).sort((a, b) => Number(b.isFirst) - Number(a.isFirst) || Number(b.isBold) - Number(a.isBold)),
    ...[...marks.values()].map(({ at }) => ({ at: badgeAt(at), radius: 7 })),
    ...partsDrawn.labels,
  ]);
}

function showMap() {
  const isAdding = tool() !== "move" || hand.wanted != null;
  const hint = hand.wanted != null ? `Click where ${hand.wanted} is`
    : isAdding ? PART_HINTS.get(tool())?.at(hand.corner ? 1 : 0) ?? `Click to add a ${tool()}` : !things().length && "Choose + Place or + Robot, and click on the map";
  byId("map").classList.toggle("picking", isAdding);
  redraw(byId("hint"), editor.mission.may_edit && hint);
  byId("lift-tool").hidden = !hasFloors();
  if (hand.site === editor.site) return showMarkers();
  hand.site = editor.site;
  fill(layers.floor, floorLayer());
  const points = [...placed().map(({ at }) => at), ...editor.mission.task_places];
  return floor.show((storey) => boundsOf(storey, points));
}

function addAt(pixels) {
  const at = floor.toMetres(pixels).map(rounded);
  const near = nearest(floor, pixels, placed().reverse(), 12);
  if (hand.wanted != null) {
    const name = hand.wanted;
    hand.wanted = editor.mission.missing_places.find((other) => other !== name) ?? null;
    add("place", at, name);
  } else if (POINT_KEYS.has(tool())) {
    if (editor.mission.may_edit) addPart(tool(), at);
  } else if (near?.kind === "place" && tool() === "charger") {
    choose(near);
    edit("mark_place", { name: near.name, charger: true });
  } else if (near && !(near.kind === "place" && tool() === "robot")) {
    choose(near);
  } else if (editor.mission.may_edit) {
    add(tool(), near?.name ?? at);
    focusName();
  }
}

function handleOf({ at }) {
  const [x, y] = floor.toPixels(at);
  return [x + HANDLE * Math.cos(at[2] ?? 0), y - HANDLE * Math.sin(at[2] ?? 0)];
}

// It comes before the floor's own listener, which would pan.
byId("canvas").addEventListener("pointerdown", (event) => {
  if (!event.isPrimary || event.button || !byId("map").contains(event.target)) return;
  leaveField(); // What was typed belongs to what has been chosen so far.
  const [pixels, chosen] = [floor.pixelsOf(event), chosenThing()];
  const isTurning = chosen?.at && Math.hypot(...handleOf(chosen).map((each, axis) => each - pixels[axis])) < 12;
  const mayGrab = tool() === "move" && hand.wanted == null;
  const corner = nearest(floor, pixels, chosenPart()?.points.map((at, index) => ({ at, index })) ?? [], 12);
  const thing = corner ? chosenPart() : isTurning ? chosen : mayGrab && nearest(floor, pixels, placed().reverse().sort((a, b) => Number(isChosen(b)) - Number(isChosen(a))));
  [hand.ignoresClick, floor.wasDragged] = [Boolean(thing) && !isTurning, false]; // The handle takes only drags.
  if (!thing) return;
  event.stopPropagation();
  byId("map").setPointerCapture(event.pointerId);
  hand.drag = editor.mission.may_edit ? { thing, isTurning, corner: corner?.index, from: pixels, at: null } : null;
  choose(thing);
}, true);

byId("map").addEventListener("pointermove", (event) => {
  const [pixels, drag] = [floor.pixelsOf(event), hand.drag];
  const [x, y] = floor.toMetres(pixels);
  redraw(byId("position"), `x ${number(onFloor([x, y])[0], 2)} m, y ${number(y, 2)} m`);
  if (!drag || (!drag.at && Math.hypot(pixels[0] - drag.from[0], pixels[1] - drag.from[1]) < 4)) return;
  const [oldX, oldY, ...yaw] = drag.thing.at ?? [];
  const degrees = 5 * Math.round((Math.atan2(y - oldY, x - oldX) * 180) / Math.PI / 5);
  drag.at = drag.isTurning ? [oldX, oldY, radians(degrees)] : [rounded(x), rounded(y), ...yaw];
  editor.dragged = drag.corner == null ? { edit: `move_${drag.thing.kind}`, name: drag.thing.name, at: drag.at }
    : reshaping(drag.thing, drag.thing.points.with(drag.corner, drag.at));
  paint();
});

byId("map").addEventListener("pointerup", (event) => {
  const [drag, change] = [hand.drag, editor.dragged];
  hand.drag = editor.dragged = null;
  if (!drag?.at) return;
  hand.ignoresClick = true;
  if (drag.corner != null) return void edit(change.edit, change);
  const isRobotMoved = drag.thing.kind === "robot" && !drag.isTurning;
  const place = isRobotMoved && nearest(floor, floor.pixelsOf(event), editor.mission.places.filter(({ at }) => at), 10);
  move(drag.thing, place ? place.name : drag.at);
});
byId("map").addEventListener("pointercancel", () => {
  hand.drag = editor.dragged = null;
  paint();
});

byId("map").addEventListener("click", (event) => {
  if (hand.ignoresClick || floor.wasDragged || event.detail > 1) return;
  if (byId("map").classList.contains("picking")) addAt(floor.pixelsOf(event));
  else choose(partAt(floor, floor.pixelsOf(event), parts().filter(({ points }) => points.length)) ?? null);
});

// Enter adds at the middle. Arrows nudge what is chosen, and without that move the map.
byId("canvas").addEventListener("keydown", (event) => {
  const [root, thing] = [byId("map"), chosenThing()];
  const way = new Map([["ArrowLeft", [-1, 0]], ["ArrowRight", [1, 0]], ["ArrowUp", [0, 1]], ["ArrowDown", [0, -1]]]).get(event.key);
  if (event.target !== root || !editor.mission.may_edit) return;
  if (root.classList.contains("picking")) {
    if (event.key !== "Enter") return;
    event.preventDefault();
    addAt([root.clientWidth / 2, root.clientHeight / 2]);
  } else if (way && thing?.at) {
    event.preventDefault();
    nudge(thing, way.map((step) => step * (event.shiftKey ? 0.5 : 0.05)));
  }
}, true);

byId("tools").addEventListener("change", () => {
  hand.wanted = hand.corner = null;
  paint();
});
actions.set("zoom", (factor) => floor.zoom(factor));
editor.painters.push(showMap);
