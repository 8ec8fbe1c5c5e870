export function render({ model, el }) {
  const box = document.createElement("div");
  box.className = "ui";
  const show = () => {
    const focused = box.getRootNode().activeElement?.dataset;
    box.innerHTML = model.html;
    if (focused?.action) {
      const same = (each) => each.dataset.action === focused.action && each.dataset.value === focused.value;
      [...box.querySelectorAll("[data-action]")].find(same)?.focus({ preventScroll: true });
    }
  };
  // pointerdown remembers the button, because a progress update may replace it before the click ends.
  let pressed = null;
  const send = (button) => button && model.send_msg({ action: button.dataset.action, value: button.dataset.value });
  box.addEventListener("pointerdown", (event) => (pressed = event.target.closest("[data-action]")));
  box.addEventListener("pointerup", () => pressed && !pressed.isConnected && send(pressed));
  box.addEventListener("click", (event) => {
    const button = event.target.closest("[data-action]");
    if (button && !(button.href && (event.ctrlKey || event.metaKey))) {
      event.preventDefault();
      send(button);
    }
  });
  let timer;
  const address = () => {
    clearTimeout(timer); // browsers limit how often the address may change
    if (model.query != null) {
      timer = setTimeout(() => history.replaceState(null, "", location.pathname + model.query), 120);
    }
  };
  model.on("html", show);
  model.on("query", address);
  show();
  address();
  return box;
}
