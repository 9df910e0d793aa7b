// The line to the server. The token leaves the address at once, and stays with this tab.
const token = (() => {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    sessionStorage.setItem("token", given);
    history.replaceState(null, "", location.pathname);
  }
  return sessionStorage.getItem("token");
})();

const authorised = (headers = {}) => ({ Authorization: `Bearer ${token}`, ...headers });

/** The answer's document, with `ok`, `status` and, unless it is ok, an `error`. It never throws. */
async function call(method, path, body, type = "application/json") {
  try {
    const response = await fetch(path, {
      method,
      headers: authorised(body === undefined ? {} : { "Content-Type": type }),
      body: body instanceof ArrayBuffer ? body : JSON.stringify(body),
    });
    if (response.status === 401) askForToken();
    return { ...(await response.json()), ok: response.ok, status: response.status };
  } catch {
    return { ok: false, status: 0, error: "Gavel does not answer. It is safe to try again." };
  }
}

function askForToken() {
  byId("login-note").hidden = !token;
  if (!byId("login").open) byId("login").showModal();
}

window.addEventListener("hashchange", () => location.reload());
byId("login").addEventListener("cancel", (event) => event.preventDefault());
byId("login").addEventListener("submit", () => {
  const typed = byId("token").value.trim();
  const inAddress = new URLSearchParams(typed.split("#")[1] ?? "").get("token");
  sessionStorage.setItem("token", (inAddress ?? typed).replace(/[^!-~]/g, ""));
  location.reload();
});
