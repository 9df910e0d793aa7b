// A schedule: named rows over an axis of time, and the shapes of tasks.

/** Fills `root`. `draw` gets the pixel of a time, the grid and the width. Returns the first and the last. */
function timeChart(root, { names, label, height: rowHeight, draw, begin, span, zoom = 1, seek = null, cursor, margin = null }) {
  margin ??= 16 + 6.5 * Math.min(highest([0, ...names.map((name) => name.length)]), 24);
  const width = Math.max(root.clientWidth - margin - 18, 150) * zoom;
  const x = (time) => 8 + (width - 16) * Math.min(Math.max((time - begin) / span, -0.1), 1.1);
  const height = names.length * rowHeight + 4;
  const { ticks, digits } = timeTicks(begin, span, (span * 70) / width);
  const click = seek && ((event) => {
    const pixels = event.clientX - event.currentTarget.getBoundingClientRect().left;
    seek(begin + (span * (pixels - 8)) / (width - 16));
  });
  const grid = ticks.map((time) => svg("path", { class: "grid", d: `M${x(time)} 0V${height}` }));
  const font = `11px ${getComputedStyle(root).fontFamily}`;
  let free = -Infinity;
  const tickLabels = ticks.map((time) => {
    const [text, left] = [moment(time, digits), x(time) - 3];
    const right = left + textWidth(text, font);
    if (left < free || right > width) return null;
    free = right + 6;
    return svg("text", { x: left, y: 12, class: "quiet" }, text);
  });
  fill(root,
    svg("svg", { class: "corner", width: margin, height: 18 }),
    svg("svg", { class: "axis", width, height: 18, click }, tickLabels),
    svg("svg", { class: "names", width: margin, height }, names.map(label)),
    html("div", { class: "plot" }, svg("svg", { width, height, click }, draw(x, grid, width)), cursor));
  return { x, width };
}

/** As much of a name as fits in a bar from `left` to `right`. */
function barLabel(name, left, right, middle, look = "inside") {
  const fits = (count) => textWidth(shorten(name, count), `10px ${getComputedStyle(document.body).fontFamily}`) <= right - left - 3;
  let letters = Math.min(Math.floor((right - left - 3) / 4), name.length);
  while (letters >= Math.min(name.length, 5) && letters > 0 && !fits(letters)) letters--;
  return letters >= Math.min(name.length, 5) &&
    svg("text", { class: look, x: left + 2, y: middle + 3.5 }, shorten(name, letters));
}

function box(x, begin, end, y, height, attributes, ...children) {
  const width = Math.max(x(end) - x(begin), 1.5);
  return svg("rect", { x: x(begin), y, width, height, ...attributes }, children);
}

function windowOf(task, begin, x, y, height) {
  const [opens, end] = [Math.max(task.earliest_start, task.submit_at || -Infinity), task.latest_finish];
  return (end != null || opens > begin) && [
    box(x, opens, end ?? Infinity, y, height, { class: "window" }),
    end != null && svg("path", { class: "deadline", d: `M${x(end)} ${y}v${height}` }),
  ];
}

const endMark = (task, x, y) => ["failed", "cancelled"].includes(task.status) && [
  svg("circle", { cx: x(task.ended), cy: y, r: 8, fill: "#fff" }),
  task.status === "cancelled"
    ? svg("path", { class: "dash", d: `M${x(task.ended) - 5} ${y}h10` })
    : svg("path", { class: "cross", d: `M${x(task.ended) - 4} ${y - 4}l8 8m0-8l-8 8` }),
];
