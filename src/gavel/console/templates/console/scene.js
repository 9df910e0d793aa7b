// The fleet as the server's stream tells it, and what is chosen on the page.
const TABLES = ["tasks", "robots", "charges", "closures", "devices", "needs", "poses"];
const SILENT_SECONDS = 4; // The server speaks at least once a second.

const scene = {
  tasks: new Map(),
  robots: new Map(),
  charges: new Map(),
  closures: new Map(),
  devices: new Map(),
  needs: new Map(),
  poses: new Map(),
  /** @type {Json} */
  site: { places: [], chargers: [] },
  placeNames: new Map(),
  older: new Map(), // Ended tasks that the status lists no more, as far as a search has found them.
  /** @type {Json} */
  fleet: {},
  events: [],
  heardAt: performance.now(),
  isConnected: null,
  refusal: "",
};
const view = { kind: null, name: null, painters: [], changed: new Set() };

/** `paint` is called, at most once a frame, after any of these parts has changed. */
const onChange = (parts, paint) => view.painters.push([parts, paint]);

function touch(...parts) {
  if (!view.changed.size) {
    requestAnimationFrame(() => {
      const changed = view.changed;
      view.changed = new Set();
      steadily(() => view.painters.forEach(([watched, paint]) => watched.some((part) => changed.has(part)) && paint()));
    });
  }
  for (const part of parts) view.changed.add(part);
}

/** A "task", "robot", "place" or "part" by its name, the "order" or "area" form, or with null nothing. */
function choose(kind, name = null) {
  Object.assign(view, { kind, name });
  touch("choice");
}

const isChosen = (kind, name) => view.kind === kind && view.name === name;

function hear(name, message) {
  if (name === "site") {
    scene.site = message;
    useBuilding(message);
    scene.placeNames = new Map(message.places.map(([place, at]) => [coordinates(at), place]).reverse());
    touch("site");
  } else if (name === "event") {
    scene.events = [{ ...message, number: (scene.events[0]?.number ?? 0) + 1 }, ...scene.events.slice(0, 99)];
    touch("events");
  } else if (name === "scene") {
    if (JSON.stringify(message.fleet.clock) !== JSON.stringify(missionClock)) {
      useClock(message.fleet.clock);
      touch("events", ...TABLES);
    }
    if (JSON.stringify(message.fleet.unlisted) !== JSON.stringify(scene.fleet.unlisted)) touch("unlisted");
    scene.fleet = message.fleet;
    if (message.whole) for (const table of TABLES) scene[table].clear();
    for (const [table, { put, drop }] of Object.entries(message.tables)) {
      for (const key of drop) scene[table].delete(key);
      for (const [key, row] of put) scene[table].set(key, row);
    }
    Object.assign(scene, { heardAt: performance.now(), isConnected: true });
    touch("fleet", ...(message.whole ? TABLES : Object.keys(message.tables)));
  }
}

/** A hidden tab lets go of its stream, since a browser has only six connections to a server. */
async function follow() {
  for (;;) {
    while (document.hidden) {
      await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    }
    const status = await readStream();
    if (status === 401) return askForToken();
    Object.assign(scene, { isConnected: false, refusal: status === 429 ? "Too many pages are open." : "" });
    touch("fleet");
    if (!document.hidden) await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

/** EventSource cannot send a token. */
async function readStream() {
  const stop = new AbortController();
  let readAt = performance.now();
  const watchdog = setInterval(() => {
    if (document.hidden || performance.now() - readAt > 3000 * SILENT_SECONDS) stop.abort();
  }, 1000);
  try {
    const response = await fetch("api/events?scene=true", { headers: authorised(), signal: stop.signal });
    if (!response.ok) return response.status;
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    scene.events = [];
    for (let rest = "", part; !(part = await reader.read()).done;) {
      const messages = (rest + part.value).split("\n\n");
      [rest, readAt] = [messages.pop(), performance.now()];
      for (const text of messages) {
        const [, name, data] = /(?:^|\n)event: (\w+)\ndata: ([^\n]*)/.exec(text) ?? [];
        if (name) hear(name, JSON.parse(data));
      }
    }
  } catch (error) {
    if (!["TypeError", "AbortError"].includes(error.name)) throw error; // These are the network's.
  } finally {
    clearInterval(watchdog);
    stop.abort();
  }
  return 0;
}
