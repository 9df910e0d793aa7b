// Buttons, notices and questions, and redrawing without taking the focus or a click away.
const SETTLING_MILLISECONDS = 800; // For which a button that has moved takes no click.
const actions = new Map();
let lastSpot = null; // Of the mouse, or of a finger.

/** A button that calls one of the `actions`. It has no listener of its own, so it can be redrawn. */
function button(label, action, attributes = {}) {
  const data = JSON.stringify(action);
  return html("button", { type: "button", "data-do": data, "data-key": data, ...attributes }, label);
}

/** For a button that keeps its place and the focus while it has nothing to do. */
const usable = (isUsable) => ({ "aria-disabled": isUsable ? null : "true" });

const isSettling = (node) => node.getAnimations().some(({ id }) => id === "settling");

/** A command that `paint` moves under the pointer fades in first, since a click may be on its way to what was there. */
function steadily(paint) {
  const pointedAt = () => lastSpot && document.elementFromPoint(lastSpot.x, lastSpot.y)?.closest("button.command");
  const before = pointedAt();
  paint();
  const after = pointedAt();
  if (after !== before) after?.animate({ filter: ["opacity(0.2)", "none"] }, { id: "settling", duration: SETTLING_MILLISECONDS });
}

for (const name of ["pointermove", "pointerdown"]) {
  document.addEventListener(name, (/** @type {PointerEvent} */ { x, y }) => { lastSpot = { x, y }; });
}

document.addEventListener("click", async (event) => {
  const source = /** @type {any} */ (event.target).closest("[data-do]");
  if (!source || source.isBusy || source.hasAttribute("aria-disabled")) return;
  const [name, ...values] = JSON.parse(source.dataset.do);
  if (event.detail > 1 && name !== "zoom") return; // By then, another button may be in its place.
  if (event.detail && isSettling(source)) return;
  source.isBusy = true;
  const slow = setTimeout(() => source.setAttribute("aria-busy", "true"), 150);
  try {
    await actions.get(name)(...values);
  } finally {
    clearTimeout(slow);
    source.isBusy = false;
    source.removeAttribute("aria-busy");
  }
});

/** Like `fill`, but a node stays if the new one has its `data-key`, or without one its turn. */
function redraw(node, ...children) {
  adopt(node, [...build(node.cloneNode(false), {}, children).childNodes]);
}

function adopt(node, wanted) {
  const keyOf = (child) => child.getAttribute?.("data-key");
  const keyed = new Map([...node.childNodes].filter(keyOf).map((child) => [keyOf(child), child]));
  const spare = [...node.childNodes].filter((child) => !keyOf(child));
  const kept = wanted.map((fresh) => {
    const old = keyOf(fresh) ? keyed.get(keyOf(fresh)) : spare.shift();
    keyed.delete(keyOf(fresh));
    if (old?.nodeName !== fresh.nodeName) return fresh;
    if (!old.isEqualNode(fresh)) update(old, fresh);
    return old;
  });
  const staying = new Set(kept);
  for (const child of [...node.childNodes]) if (!staying.has(child)) child.remove();
  const focused = /** @type {HTMLElement} */ (document.activeElement);
  let next = node.firstChild;
  for (const child of kept) {
    if (child === next) next = next.nextSibling;
    else node.insertBefore(child, next);
  }
  if (focused.isConnected && document.activeElement !== focused) focused.focus({ preventScroll: true });
}

function update(old, fresh) {
  if (!fresh.attributes) return Object.assign(old, { data: fresh.data });
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "aria-busy") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  return adopt(old, [...fresh.childNodes]);
}

/** What went wrong stays until it is closed. */
function notify(text, isBad = false) {
  const close = () => notice.remove();
  const notice = html("div", { class: isBad ? "notice bad" : "notice", role: isBad ? "alert" : "status" },
    html("b", { "aria-hidden": "true" }, isBad ? "✕" : "✓"), html("span", {}, text),
    html("button", { type: "button", class: "close", "aria-label": "Close", click: close }, "×"));
  byId("notices").append(notice);
  [...byId("notices").children].slice(0, -3).forEach((old) => old.remove());
  if (!isBad) setTimeout(close, 6000);
}

function confirmed(question, detail, verb) {
  const dialog = byId("question");
  fill(byId("question-title"), question);
  fill(byId("question-detail"), detail);
  fill(byId("question-yes"), verb);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

/** `take` gets each file that is chosen with `input`, or dropped anywhere on the page. */
function acceptFiles(input, take) {
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  input.addEventListener("change", async () => {
    if (input.files.length) await take(input.files[0]);
    input.value = "";
  });
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dropping");
    if (!document.body.classList.contains("watching")) take(event.dataTransfer.files[0]);
  });
}

const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const sentence = (text) => text.replace(/([^.?!])$/, "$1.");
/** Those that are typed with commas between them, or null. */
const namesIn = (text) => text.match(/[^,;\s]([^,;]*[^,;\s])?/g);
const isTyping = (event) => event.target.matches("input, select, textarea");
const facts = (rows) => html("dl", { "data-key": "facts" }, rows.filter((row) => row[1]).map(([name, value]) =>
  [html("dt", { "data-key": name }, name), html("dd", { "data-key": `${name}:` }, value)]));
