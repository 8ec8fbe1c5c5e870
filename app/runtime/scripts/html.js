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
async function copy(text, button) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    const field = Object.assign(document.createElement("textarea"), { value: text, style: "position:fixed;opacity:0" });
    document.body.append(field);
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    button.focus();
    if (!copied) return;
  }
  const label = (button.dataset.label ??= button.textContent);
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = label), 1500);
}

function reveal(box) {
  const { top, bottom } = box.getBoundingClientRect();
  if (bottom < 0 || top > innerHeight - 120) box.scrollIntoView({ block: "center" });
}

let [lastAct, sizeButton] = [{ time: 0 }, null];

// Fill `root` with a block's HTML, keep it up to date, and tell the server what is done in it.
function mount(root, model) {
  const [style, box, parser] = ["style", "div", "template"].map((name) => document.createElement(name));
  style.textContent = STYLE;
  box.className = "ui";
  root.append(style, box);

  // During a drag only the newest value waits its turn, so the server never falls behind.
  let [waiting, timer, known, slid] = [null, null, [], null];
  const flush = () => {
    clearTimeout(timer);
    timer = waiting && (model.send_msg(waiting), setTimeout(flush, 150));
    waiting = null;
  };
  const send = (input, value) => ((waiting = { input, value: String(value) }), timer || flush());

  const show = () => {
    parser.innerHTML = model.html;
    morph(box, parser.content);
    if (box.firstChild?.nodeName === "HEADER") (sizeButton = box.querySelector("[data-tab=large]")), markSize();
    for (const input of box.querySelectorAll("input[data-input]")) {
      if (!input.matches(":active") && !(timer && input === slid)) input.value = input.getAttribute("value");
    }
    // Content that appears after a click is marked with data-focus. It takes the focus, which would otherwise be lost.
    const marked = [...box.querySelectorAll("[data-focus]")];
    const fresh = marked.find((element) => !known.includes(element.dataset.focus));
    if (fresh && Date.now() - lastAct.time < 5000 && (lastAct.box === box || fresh.querySelector("h1"))) {
      fresh.focus();
      lastAct.time = 0;
    }
    const answer = box.querySelector("[data-answers]");
    if (answer && answer.dataset.answers === lastAct.action && Date.now() - lastAct.time < 5000) {
      lastAct.action = null;
      setTimeout(() => reveal(box), 300); // By then it has been laid out.
    }
    known = marked.map((element) => element.dataset.focus);
    flush();
  };
  box.addEventListener("click", (event) => {
    const copier = event.target.closest("[data-copy]");
    if (copier) copy(copier.parentElement.querySelector("code").textContent, copier);
    const button = event.target.closest("[data-action]");
    if (!button || (button.href && (event.ctrlKey || event.metaKey))) return;
    event.preventDefault();
    // The second click of a double click would hit whatever has moved up into the place of the closed box.
    if (button.classList.contains("close") && event.detail > 1) return;
    lastAct = { time: Date.now(), box, action: button.dataset.action };
    model.send_msg({ action: button.dataset.action, value: button.dataset.value });
  });
  box.addEventListener("input", ({ target }) => target.dataset.input && send((slid = target).dataset.input, target.value));
  box.addEventListener("pointerdown", (event) => {
    const handle = event.target.closest("[data-drag]");
    if (!handle) return;
    event.preventDefault();
    slid = null;
    const [picture, name, { top, bottom, most }] = [handle.ownerSVGElement, handle.dataset.drag, handle.dataset];
    const move = ({ clientY }) => {
      const { y, height } = picture.getBoundingClientRect();
      send(name, (most * (bottom - (100 * (clientY - y)) / height)) / (bottom - top));
    };
    const held = new AbortController();
    addEventListener("pointermove", move, held);
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => held.abort(), held);
  });
  model.on("html", show);
  show();
}
