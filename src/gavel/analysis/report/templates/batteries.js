// Each battery's level over time, in a row of its own.
function showBatteries() {
  const root = byId("levels");
  const robots = data.robots.map((robot, index) => ({ ...robot, levels: data.levels[index] }))
    .filter((robot) => robot.levels[0].length);
  const { level: low, is_assumed } = data.battery_low;
  const cursor = html("div", { class: "cursor" });
  let x;

  byId("batteries").hidden = !robots.length;
  if (!robots.length) return;
  fill(byId("levels-legend"),
    iconEntry("level, 0 to 100%", svg("path", { class: "level", d: "M-7 -3L1 4L7 -4" })),
    iconEntry(`battery_low, ${percent(low)}${is_assumed ? " (the default)" : ""}`, svg("path", { class: "low", d: "M-7 0H7" })),
    data.charges.length > 0 && chargeLegend());

  function row(robot, x, top, height, width) {
    const y = (percentage) => top + 4 + (height - 10) * (1 - percentage / 100);
    const [times, levels] = robot.levels;
    return [
      svg("rect", { class: "track", x: 8, y: y(100), width: width - 16, height: y(0) - y(100) }),
      svg("g", { opacity: 0.35 }, (chargesOf.get(robot.robot) ?? []).map((charge) =>
        chargeBar(charge, x, y(100), y(0) - y(100), false))),
      svg("path", { class: "low", d: `M8 ${y(100 * low)}H${width - 8}` }),
      svg("path", { class: "level", d: `M${times.map((time, at) => `${x(time)} ${y(levels[at])}`).join("L")}` }),
    ];
  }

  function name(robot, top, height, width) {
    const least = robot.lowest_level ?? lowest(robot.levels[1]) / 100;
    return [
      svg("text", { y: top + height / 2 - 4 }, svg("title", {}, robot.robot), fitted(robot.robot, width - 6)),
      svg("text", { y: top + height / 2 + 10, class: least < low ? "failed" : "quiet" },
        `lowest ${number(100 * least)}%${least < low ? " !" : ""}`),
    ];
  }

  function draw() {
    const height = robots.length <= 8 ? 58 : 36;
    const margin = Math.max(namesWidth(robots.map((robot) => robot.robot), root), 86);
    ({ x } = timeChart(root, {
      names: robots.map((robot) => robot.robot), height, margin, cursor,
      begin: data.begin, span: spanUpTo(data.end), seek: setTime,
      label: (_, at) => name(robots[at], at * height, height, margin),
      draw: (pixel, _, width) => robots.map((robot, at) => row(robot, pixel, at * height, height, width)),
    }));
    showTime(view.time);
  }

  function showTime(time) {
    cursor.style.transform = `translateX(${x(time)}px)`;
  }

  window.addEventListener("resize", draw);
  view.onTime.push(showTime);
  draw();
}
