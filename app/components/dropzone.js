// A Bokeh server accepts at most 20 MB in one message.
const PIECE = 4 << 20;

export function render({ model }) {
  const box = document.createElement("div");
  box.className = "ui";
  box.innerHTML = `<label class="drop"><input type="file" multiple><b></b><small></small></label>
    <div class="toast" role="status" hidden><span>Uploading</span><progress aria-label="Uploading"></progress><button>Cancel</button></div>`;
  const [label, input, toast, bar] = ["label", "input", ".toast", "progress"].map((name) => box.querySelector(name));
  label.querySelector("b").textContent = model.prompt;
  label.querySelector("small").textContent = model.hint;

  let drop = 0;
  let reply = () => {};
  model.on("msg:custom", (message) => message.drop === drop && reply(message.more));
  const ask = (message) => new Promise((resolve) => ((reply = resolve), model.send_msg({ drop, ...message })));

  async function upload(chosen) {
    const files = [...chosen].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
    if (!files.length) return;
    const thisDrop = ++drop;
    bar.max = files.reduce((total, file) => total + file.size, 1);
    bar.value = 0;
    toast.hidden = bar.max < PIECE;
    try {
      let more = await ask({ files: files.map(({ name, size }) => ({ name, size })) });
      for (const file of files) {
        for (let start = 0; more && start < file.size; start += PIECE) {
          const piece = await file.slice(start, start + PIECE).arrayBuffer();
          if (thisDrop !== drop) return;
          more = await ask({ piece });
          bar.value += piece.byteLength;
        }
      }
    } catch {
      model.send_msg({ drop, unreadable: true });
    }
    toast.hidden = true;
    input.value = "";
  }

  input.addEventListener("change", () => upload(input.files));
  toast.querySelector("button").addEventListener("click", () => {
    model.send_msg({ drop: ++drop });
    toast.hidden = true;
    input.value = "";
  });
  // Files can be dropped anywhere in the window, not only on the dashed box.
  const listening = new AbortController();
  for (const type of ["dragover", "dragleave", "drop"]) {
    const listener = (event) => {
      if (!box.offsetParent || !event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      label.classList.toggle("over", type === "dragover");
      if (type === "drop") upload(event.dataTransfer.files);
    };
    window.addEventListener(type, listener, { signal: listening.signal });
  }
  model.on("remove", () => listening.abort());
  return box;
}
