// Make `old`'s children equal `fresh`'s, touching only what differs: that is less for the browser to lay
// out during a drag, and a button keeps its focus, or a press, across an update.
function morph(old, fresh) {
  const wanted = [...fresh.childNodes];
  wanted.forEach((node, index) => {
    const mine = old.childNodes[index];
    if (!mine) old.append(node);
    else if (mine.nodeName !== node.nodeName) mine.replaceWith(node);
    else if (!node.attributes) mine.data === node.data || (mine.data = node.data);
    else if (!mine.isEqualNode(node)) {
      for (const name of mine.getAttributeNames()) node.hasAttribute(name) || mine.removeAttribute(name);
      for (const { name, value } of node.attributes) mine.getAttribute(name) === value || mine.setAttribute(name, value);
      morph(mine, node);
    }
  });
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
}

// The clipboard is only there on localhost and over HTTPS. Elsewhere the text is selected, and copied the old way.
async function copyBeside(button) {
  const code = button.parentElement.querySelector("code");
  try {
    await navigator.clipboard.writeText(code.textContent);
  } catch {
    getSelection().selectAllChildren(code);
    if (!document.execCommand("copy")) return;
  }
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = "Copy"), 1500);
}

export function render({ model }) {
  const box = document.createElement("div");
  box.className = "ui";
  const parser = document.createElement("template");
  const show = () => {
    parser.innerHTML = model.html;
    morph(box, parser.content);
  };
  box.addEventListener("click", (event) => {
    const copy = event.target.closest("[data-copy]");
    if (copy) copyBeside(copy);
    const button = event.target.closest("[data-action]");
    // The second click of a double one would land on whatever has moved up into the closed thing's place.
    if (button?.classList.contains("close") && event.detail > 1) return;
    if (button && !(button.href && (event.ctrlKey || event.metaKey))) {
      event.preventDefault();
      model.send_msg({ action: button.dataset.action, value: button.dataset.value });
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
