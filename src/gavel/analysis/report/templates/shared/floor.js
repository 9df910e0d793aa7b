// The floor is drawn in metres and scaled as a whole. Markers and text are placed in pixels.
const BELOW_FIRST = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]];
const ABOVE_FIRST = BELOW_FIRST.map(([x, y]) => [x, -y]);
const LABEL_HEIGHT = 14;

/** Zooms and pans `root`, by mouse, fingers and keys. `onLayOut` is called after each move. */
function floorView(root, fitButton, onLayOut) {
  const floor = { ground: svg("g", { class: "ground" }), plates: svg("path", { class: "plates" }), ruler: svg("g"), scale: 1, wasDragged: false, storey: 0 };
  const pointers = new Map();
  let [boundsAt, left, top, width, height, dragged] = [null, 0, 0, 0, 0, 0];

  floor.toPixels = ([x, y]) => [left + x * floor.scale, top - y * floor.scale];
  floor.toMetres = ([x, y]) => [(x - left) / floor.scale, (top - y) / floor.scale];
  floor.place = (node, at) => node.setAttribute("transform", `translate(${floor.toPixels(at).join(" ")})`);
  floor.placeLabels = (labels) => {
    const boxes = placeLabels(labels, [width, height], getComputedStyle(root).fontFamily);
    floor.plates.setAttribute("d", boxes.map(([x0, y0, x1, y1]) => `M${x0 + 1} ${y0 + 2}H${x1 - 1}V${y1 - 1}H${x0 + 1}Z`).join(""));
  };
  floor.pixelsOf = (event) => {
    const box = root.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };

  /** `shown` gives a storey's left, bottom, right and top. A view that someone has zoomed stays as it is. */
  floor.show = (shown) => {
    boundsAt = shown;
    floor.storey = Math.min(floor.storey, building.floors.length - 1);
    ({ width, height } = root.getBoundingClientRect());
    if (fitButton.hidden) fit();
    else layOut(true);
  };

  floor.choose = (storey) => {
    floor.storey = storey;
    fit();
  };

  /** A button for each floor, with the number of robots among these `places` that are on it. */
  floor.listFloors = (places = []) => {
    const [list, floors] = [byId("floors"), hasFloors() ? building.floors : []];
    if (list.children.length !== floors.length) {
      fill(list, floors.map((_, storey) => html("button", { type: "button", click: () => floor.choose(storey) })));
    }
    floors.forEach(({ name }, storey) => {
      const count = places.filter((at) => storeyOf(at) === storey).length;
      const [choice, label] = [list.children[storey], count ? `${name} · ${count}` : name];
      if (choice.textContent !== label) choice.textContent = label;
      build(choice, { "aria-pressed": String(storey === floor.storey), title: `Robots there: ${count}` }, []);
    });
  };

  floor.zoom = (factor, [x, y] = [width / 2, height / 2]) => {
    [floor.scale, left, top] = [floor.scale * factor, x + (left - x) * factor, y + (top - y) * factor];
    layOut(true);
  };

  /** Brings a place into view, if it is not. */
  floor.reveal = (at) => {
    if (storeyOf(at) !== floor.storey) floor.choose(storeyOf(at));
    const [x, y] = floor.toPixels(at);
    if (x < 0 || x > width || y < 0 || y > height) pan(width / 2 - x, height / 2 - y);
  };

  /** What `take` gives of each floor, seen whole. The view is then as it was. */
  floor.ofEach = (take) => {
    const [before, isZoomed] = [[floor.storey, floor.scale, left, top], !fitButton.hidden];
    const taken = building.floors.map(({ name }, storey) => {
      floor.choose(storey);
      return take(name);
    });
    [floor.storey, floor.scale, left, top] = before;
    layOut(isZoomed);
    return taken;
  };

  function pan(across, down) {
    [left, top] = [left + across, top + down];
    layOut(true);
  }

  function fit() {
    const [x0, y0, x1, y1] = boundsAt(floor.storey);
    floor.scale = Math.max(Math.min((width - 30) / (x1 - x0), (height - 30) / (y1 - y0)), 1e-9);
    left = width / 2 - (floor.scale * (x0 + x1)) / 2;
    top = height / 2 - 6 + (floor.scale * (y0 + y1)) / 2;
    layOut(false);
  }

  function layOut(isZoomed) {
    const { scale } = floor;
    const metres = roundStep(50 / scale);
    fitButton.hidden = !isZoomed;
    root.style.touchAction = isZoomed ? "none" : "pan-y";
    floor.ground.setAttribute("transform", `matrix(${scale} 0 0 ${-scale} ${left} ${top})`);
    fill(floor.ruler,
      svg("path", { d: `M1 ${height - 8}v5h${metres * scale}v-5`, fill: "none", stroke: "#5d6878" }),
      svg("text", { x: metres * scale + 6, y: height - 3, class: "quiet halo" }, `${+metres.toPrecision(1)} m`));
    onLayOut();
  }

  root.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    floor.zoom(Math.exp(-Math.sign(event.deltaY) * 0.2), floor.pixelsOf(event));
  });
  root.addEventListener("dblclick", (event) => event.defaultPrevented || floor.zoom(2, floor.pixelsOf(event)));
  root.addEventListener("pointerdown", (event) => {
    if (event.isPrimary) [dragged, floor.wasDragged] = [0, false];
    pointers.set(event.pointerId, floor.pixelsOf(event));
  });
  root.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), floor.pixelsOf(event)];
    if (!before) return;
    pointers.set(event.pointerId, now);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (a, b) => Math.max(Math.hypot(a[0] - b[0], a[1] - b[1]), 1);
    if (other) floor.zoom(apart(now, other) / apart(before, other), other);
    else if (!fitButton.hidden) pan(now[0] - before[0], now[1] - before[1]);
    dragged += apart(before, now);
    floor.wasDragged = dragged > 8;
  });
  for (const name of ["pointerup", "pointercancel", "pointerleave"]) {
    root.addEventListener(name, (event) => pointers.delete(event.pointerId));
  }
  root.addEventListener("keydown", (event) => {
    const moves = new Map([
      ["+", () => floor.zoom(1.5)], ["=", () => floor.zoom(1.5)], ["-", () => floor.zoom(1 / 1.5)], ["0", fit],
      ["ArrowLeft", () => pan(40, 0)], ["ArrowRight", () => pan(-40, 0)],
      ["ArrowUp", () => pan(0, 40)], ["ArrowDown", () => pan(0, -40)],
    ]);
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || !moves.has(event.key)) return;
    event.preventDefault();
    moves.get(event.key)();
  });
  fitButton.addEventListener("click", fit);
  function refit() {
    const box = root.getBoundingClientRect();
    if (boundsAt && (box.width !== width || box.height !== height)) floor.show(boundsAt);
  }
  new ResizeObserver(refit).observe(root);
  window.addEventListener("resize", refit); // No observer is called while a page is printed.
  return floor;
}

const textWidth = (() => {
  const [pen, known] = [document.createElement("canvas").getContext("2d"), new Map()];
  return (text, font) => {
    const key = `${font}/${text}`;
    if (known.size > 20000) known.clear();
    if (!known.has(key)) known.set(key, Object.assign(pen, { font }).measureText(text).width);
    return known.get(key);
  };
})();

/**
 * Puts each label on a side of its marker where it covers no other label or marker, or hides it.
 * A label's `node` is drawn from `at`, in pixels, where its marker has the `radius`. The first come first.
 * Returns the boxes that need a plate, so that no wall runs through their text. Bold labels are robots', and move.
 */
function placeLabels(labels, [width, height], family) {
  const [squares, plated] = [new Map(), []];
  function* squaresOf([x0, y0, x1, y1]) {
    for (let x = x0 >> 6; x <= x1 >> 6; x++) {
      for (let y = y0 >> 6; y <= y1 >> 6; y++) {
        if (!squares.has(4096 * x + y)) squares.set(4096 * x + y, []);
        yield squares.get(4096 * x + y);
      }
    }
  }
  const take = (box) => [...squaresOf(box)].forEach((square) => square.push(box));
  const isFree = (a) => a[0] >= 0 && a[1] >= 0 && a[2] <= width && a[3] <= height &&
    ![...squaresOf(a)].flat().some((b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]);

  take([0, height - LABEL_HEIGHT - 2, 170, height]); // The ruler.
  for (const { at: [x, y], radius } of labels) if (radius) take([x - radius, y - radius, x + radius, y + radius]);
  for (const { node, at: [x, y], radius, isBold, sides = BELOW_FIRST } of labels) {
    if (!node) continue;
    const half = textWidth(node.textContent, `${isBold ? "bold " : ""}11px ${family}`) / 2 + 2;
    const boxAt = ([across, down], gap) => {
      const aside = down ? half - radius : radius + gap + half; // Above or below, one end stays by the marker.
      const [cx, cy] = [x + across * aside, y + down * (radius + gap + LABEL_HEIGHT / 2)];
      return [cx - half, cy - LABEL_HEIGHT / 2, cx + half, cy + LABEL_HEIGHT / 2];
    };
    const gaps = radius ? [1, 7] : [1]; // A robot may stand on its marker.
    const box = sides.flatMap((side) => gaps.map((gap) => boxAt(side, gap))).find(isFree);
    node.setAttribute("display", box ? "inline" : "none");
    if (!box) continue;
    take(box);
    if (!isBold) plated.push(box);
    node.setAttribute("x", (box[0] + 2 - x).toFixed(1));
    node.setAttribute("y", (box[3] - 3 - y).toFixed(1));
  }
  return plated;
}
