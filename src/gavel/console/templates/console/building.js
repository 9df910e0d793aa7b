// Zones, doors and lifts as they are now, and closing a zone or an area that is drawn.
const areaForm = byId("area-form");
const areaFields = areaForm.elements;

const zonePath = (name, verb) => `api/zones/${encodeURIComponent(name)}/${verb}`;
const partNamed = (name) => partsNow().find((part) => part.name === name);
const spotOf = (part) => part && (part.kind === "lift" ? part.points.find((at) => storeyOf(at) === floor.storey) ?? part.points[0] : middleOf(part.points));

function partsNow() {
  return withClosures(partsOf(building), [...scene.closures.values()].filter((closure) => closure.has_begun)).map((part) => {
    const device = scene.devices.get(part.name);
    const look = `${device?.door === "open" ? "open" : ""} ${isChosen("part", part.name) ? "chosen" : ""}`;
    return { ...part, device, look, note: device && (part.kind === "lift" ? device.floor && `at ${device.floor}` : device.door) };
  });
}

function showParts() {
  const parts = partsNow();
  partsDrawn.draw(parts);
  redraw(byId("parts"), parts.map((part) => button(
    [part.name, isShut(part) && (part.kind === "zone" ? ": closed" : ": out of order")],
    ["choose", "part", part.name], { class: isShut(part) ? "small danger" : "small" })));
}

function partPanel(part) {
  const { kind, name, device, closure } = part;
  const next = [...scene.closures.values()].filter((each) => each.id === name && !each.has_begun).sort((a, b) => a.from - b.from)[0];
  const closeButton = (label, length) => commandButton(label, ["closeZone", name, length], "", usable(!closure));
  return [
    panelHeading(name, html("span", { class: isShut(part) ? "failed" : "note" }, kind === "zone" ? `zone, ${isShut(part) ? "closed" : "open"}` : kind)),
    closure && html("p", { class: "reason" }, sentence(`The ${closure.reason}`)),
    facts([
      ["Rules", [...rulesOf(part), ...(part.closed === "for good" ? ["closed for good"] : [])].join(", ")],
      ["Closes next", next && (next.until == null ? moment(next.from) : period(next.from, next.until))],
      [kind === "lift" ? "Stops at" : "Floor", hasFloors() && [...new Set(part.points.map(floorOf))].join(", ")],
      ["Now at", device?.floor],
      ["Door", device?.door],
      ["Held for", device?.robots.length && device.robots.map((robot) => link("robot", robot))],
    ]),
    kind === "zone" && part.closed !== "for good" && html("div", { class: "buttons command", "data-key": "buttons" },
      closeButton("Close it", null), closeButton("For 15 min", "15 min"), closeButton("For 1 h", "1 h"),
      commandButton("Open it", ["openZone", name], "", usable(closure))),
  ];
}

const typedCorners = () => areaFields.corners.value.split(";").filter((text) => text.trim()).map(pointIn);

function areaPicks() {
  const corners = typedCorners().filter((at) => at && storeyOf(at) === floor.storey);
  return [
    corners.length > 1 && svg("path", { class: "area", d: `${pixelPath(areaOf(corners))}Z` }),
    corners.map(floor.toPixels).map(([cx, cy]) => svg("circle", { cx, cy, r: 5 })),
  ];
}

/** A click on another floor begins anew. */
function pickCorner(at) {
  const earlier = typedCorners().filter((corner) => corner && storeyOf(corner) === storeyOf(at));
  areaFields.corners.value = [...earlier, at].map((corner) => coordinates(corner)).join("; ");
  touch("order");
}

actions.set("closeZone", (name, length) => command("POST", zonePath(name, "close"), { for: length ?? undefined }));
actions.set("openZone", (name) => command("POST", zonePath(name, "open")));
actions.set("drawArea", () => {
  lastFocus = document.activeElement;
  areaForm.reset();
  areaFields.name.value = `area-${randomName(4)}`;
  fill(byId("area-error"));
  choose("area");
  byId("area").hidden = false;
  if (!matchMedia("(pointer: coarse)").matches) areaFields.corners.focus({ preventScroll: true });
});

areaForm.addEventListener("input", () => touch("order"));
areaForm.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [corners, name] = [typedCorners(), areaFields.name.value.trim()];
  if (corners.length < 2 || !corners.every(Boolean)) return fill(byId("area-error"), "Click at least two corners, or type them like 4, 2; 9, 4.");
  const area = areaOf(corners).map((at) => coordinates(at));
  const reply = await send("POST", zonePath(name, "close"), { area, for: areaFields.for.value.trim() || undefined });
  if (!reply.ok) return fill(byId("area-error"), reply.error);
  notify(answerText(reply.answers[0]));
  return actions.get("choose")("part", name);
});

onChange(["choice"], () => { byId("area").hidden = view.kind !== "area"; });
