// The shapes of places, chargers and robots, in pixels around their spot.
const BOLT = "M1.2 -5.2l-4.4 6h2.8l-0.8 4.4 4.4-6h-2.8z";
const SNAP = 18; // Pixels within which a click means a marker.

const turned = (yaw) => `rotate(${(-yaw * 180) / Math.PI})`;
const pointer = (yaw, radius, fill) => yaw != null &&
  svg("path", { class: "pointer", d: `M${radius + 5} 0l-7 -5v10z`, transform: turned(yaw), fill });

const placeShape = (isCharger, yaw) => (isCharger
  ? [pointer(yaw, 8, "var(--good)"), svg("rect", { class: "charger", x: -8, y: -8, width: 16, height: 16, rx: 4 }),
    svg("path", { class: "bolt", d: BOLT })]
  : [pointer(yaw, 6, "var(--muted)"), svg("circle", { class: "place", r: 5 })]);

const robotShape = (fill, yaw, radius) => [pointer(yaw, radius, fill), svg("circle", { r: radius, fill })];

const icon = (...shapes) =>
  svg("svg", { class: "icon", viewBox: "-10 -10 20 20", "aria-hidden": "true" }, shapes);

/** Of things with an `at`, the nearest that is within reach of a finger. */
function nearest(floor, pixels, things, reach = SNAP) {
  const gap = (thing) => Math.hypot(...floor.toPixels(thing.at).map((each, axis) => each - pixels[axis]));
  return things.filter((thing) => gap(thing) <= reach).sort((a, b) => gap(a) - gap(b))[0];
}
