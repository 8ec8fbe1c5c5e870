// The tab itself: its address and history, what it stores, and the size of its text.

const stored = (storage, key, value) => {
  try {
    return value === undefined ? window[storage].getItem(`psis-explorer${key}`) : window[storage].setItem(`psis-explorer${key}`, value);
  } catch {
    return null; // The browser may block storage.
  }
};

function followAddress(model) {
  const place = (query) => ["page", "lesson", "experiment"].map((key) => new URLSearchParams(query).get(key)).join();
  let [timer, waiting, arriving] = [null, null, true];
  const settle = () => {
    clearTimeout(timer);
    if (waiting !== null) history.replaceState(null, "", location.pathname + waiting);
    waiting = null;
  };
  const write = () => {
    const { query, title } = model.address;
    if (query === undefined) return;
    if (!arriving && place(query) !== place(waiting ?? location.search)) {
      settle();
      history.pushState(null, "", location.pathname + query);
      scrollTo(0, 0);
    } else {
      clearTimeout(timer); // Browsers limit how often the address may change.
      [waiting, timer] = [query, setTimeout(settle, 120)];
    }
    [document.title, arriving] = [title, false];
  };
  addEventListener("popstate", () => {
    clearTimeout(timer);
    [waiting, arriving] = [null, true];
    model.send_msg({ go: location.search });
  });
  model.on("address", write);
  write();
  return settle;
}

function followStorage(model) {
  const [token, progress] = [stored("sessionStorage", ""), stored("localStorage", "-lessons")];
  if (token || new URLSearchParams(location.search).has("models")) model.send_msg({ token });
  if (progress) model.send_msg({ progress });
  const keepToken = () => model.token && stored("sessionStorage", "", model.token);
  model.on("token", keepToken);
  keepToken();
  model.on("progress", () => stored("localStorage", "-lessons", model.progress));
}

function markSize() {
  sizeButton?.setAttribute("aria-pressed", document.documentElement.classList.contains("large"));
}

function followHeader(settle, refresh) {
  const present = (large) => {
    document.documentElement.classList.toggle("large", large);
    stored("sessionStorage", "-large", large ? "yes" : "");
    refresh();
  };
  addEventListener("click", (event) => {
    const button = event.composedPath().find((node) => node.dataset?.tab);
    if (button?.dataset.tab === "large") present(!document.documentElement.classList.contains("large"));
    if (button?.dataset.tab === "link") settle(), copy(location.href, button);
  });
  if (stored("sessionStorage", "-large")) present(true);
}

export function render({ model, view }) {
  READY.done({ mount });
  watchFigures();
  let timer;
  const refresh = () => (labelWidgets(), scaleAndLabelFigures(), markSize());
  const soon = () => {
    clearTimeout(timer);
    timer = setTimeout(() => (refresh(), (timer = setTimeout(refresh, 700))), 150);
  };
  // Views are built some time after their models arrive.
  view.model.document.on_change((event) => (event.events ?? [event]).some((change) => change.attr === "children") && soon());
  view.model.document.idle.connect(refresh);
  soon();
  if (model.served) {
    if (PATCH) skipRestyling();
    followHeader(followAddress(model), refresh);
    followStorage(model);
  }
}
