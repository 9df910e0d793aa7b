// The line to the server. The address has a code that works once, for which the browser gets its token.
// A tab keeps its own, so that one may watch while another commands. New tabs take the browser's.
let token = sessionStorage.getItem("token") ?? localStorage.getItem("token");

function keepToken(given, onlyWatches = false) {
  token = given.replace(/[^!-~]/g, "");
  sessionStorage.setItem("token", token);
  if (!onlyWatches || !localStorage.getItem("token")) localStorage.setItem("token", token);
}

/** Calls `start` once there is a token. A used address does no harm in a browser that has one. */
async function signIn(start) {
  const given = new URLSearchParams(location.hash.slice(1));
  if (location.hash) history.replaceState(null, "", location.pathname + location.search);
  if (given.get("token")) keepToken(given.get("token"));
  const refusal = given.get("code") && await redeem(given.get("code"));
  if (token) start();
  else showLogin(refusal);
}

/** Returns why it failed, if it did. */
async function redeem(code) {
  try {
    const response = await fetch("api/login", { method: "POST", headers: { Authorization: `Bearer ${code}` } });
    const answer = await response.json();
    if (!response.ok) return answer.error;
    keepToken(answer.token, answer.only_watches);
  } catch {
    return "Gavel does not answer.";
  }
}

const authorised = (headers = {}) => ({ Authorization: `Bearer ${token}`, ...headers });

/** The answer's document, with `ok`, `status` and, unless it is ok, an `error`. It never throws. */
async function call(method, path, body, type = "application/json", headers = {}) {
  try {
    const response = await fetch(path, {
      method,
      headers: authorised({ ...headers, ...(body !== undefined && { "Content-Type": type }) }),
      body: body instanceof ArrayBuffer ? body : JSON.stringify(body),
    });
    if (response.status === 401) askForToken();
    return { ...(await response.json()), ok: response.ok, status: response.status };
  } catch {
    return { ok: false, status: 0, error: "Gavel does not answer. It is safe to try again." };
  }
}

/** The server has refused the token. */
function askForToken() {
  for (const store of [sessionStorage, localStorage]) {
    if (store.getItem("token") === token) store.removeItem("token");
  }
  showLogin("This browser's token was refused, since Gavel's has changed.");
}

function showLogin(cause) {
  Object.assign(byId("login-note"), { hidden: !cause, textContent: cause ?? "" });
  if (!byId("login").open) byId("login").showModal();
}

window.addEventListener("hashchange", () => location.reload());
byId("login").addEventListener("cancel", (event) => event.preventDefault());
byId("login").addEventListener("submit", async () => {
  const typed = byId("token").value.trim();
  const code = /(?:#code=|^)([0-9a-f]{16})$/.exec(typed)?.[1];
  const refusal = code && await redeem(code);
  if (refusal && typed !== code) return showLogin(refusal);
  if (refusal || !code) keepToken(typed);
  location.reload();
});
