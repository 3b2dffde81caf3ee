// Building blocks. Strings only ever become text nodes and attribute values, never markup.

/** @typedef {Node | string | null | undefined | false} Child */

const TOAST_MS = 6000;
const ICONS = {
  more: "M12 5v14M5 12h14",
  less: "M5 12h14",
  close: "M6 6l12 12M18 6L6 18",
  enlarge: "M14 4h6v6M10 20H4v-6M20 4l-7 7M4 20l7-7",
  upload: "M12 16V4M7 9l5-5 5 5M4 20h16",
  download: "M12 4v12M7 11l5 5 5-5M4 20h16",
  shuffle: "M3 7h4l10 10h4M3 17h4L17 7h4M18 4l3 3-3 3M18 14l3 3-3 3",
  previous: "M15 5l-7 7 7 7",
  next: "M9 5l7 7-7 7",
  folder: "M3 6h6l2 2h10v11H3z",
};

/** @param {Element} parent @param {...Child} children */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.filter((child) => child instanceof Node || typeof child === "string"));
}

/**
 * An element. Attributes that are functions become listeners, and false ones are left out.
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} [attributes]
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[T]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, ...children);
  return element;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...Node} children */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {keyof typeof ICONS} name */
export const icon = (name) => svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: ICONS[name] }));

/** @param {keyof typeof ICONS} name @param {string} label @param {() => unknown} click @param {boolean} [pressed] */
export const iconButton = (name, label, click, pressed) =>
  h("button", { type: "button", class: `round ${name}`, title: label, "aria-label": label, "aria-pressed": pressed?.toString(), click }, icon(name));

/** @param {string} label @param {[string, string][]} options @param {string} chosen @param {(value: string) => unknown} choose */
export function select(label, options, chosen, choose) {
  const choices = options.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("select", { "aria-label": label, title: label, change: (event) => choose(event.target.value) }, ...choices);
}

/** A button that opens the file chooser. @param {string} label @param {(files: File[]) => unknown} take */
export function fileButton(label, take) {
  const input = h("input", { type: "file", multiple: true, hidden: true });
  input.addEventListener("change", () => {
    take([...(input.files ?? [])]);
    input.value = "";
  });
  return h("span", { class: "chooser" }, h("button", { type: "button", click: () => input.click() }, icon("upload"), label), input);
}

/** What fills a view that has nothing else to show. @param {string} title @param {...Child} details */
export const state = (title, ...details) => h("div", { class: "state" }, h("h2", {}, title), ...details);

/** @param {string} label */
export const loading = (label) => h("div", { class: "state", role: "status" }, h("div", { class: "spinner" }), h("p", {}, label));

/** @param {unknown} error */
export function messageOf(error) {
  const message = error instanceof Error ? error.message : String(error);
  return message.charAt(0).toUpperCase() + message.slice(1);
}

/** @param {unknown} error @param {() => unknown} retry */
export const failure = (error, retry) =>
  h("div", { class: "state failure", role: "alert" }, h("h2", {}, "That did not work"), h("p", {}, messageOf(error)),
    h("button", { type: "button", click: retry }, "Try again"));

/** @param {string} message @param {string} [kind] */
export function toast(message, kind = "") {
  const element = h("div", { class: `toast ${kind}` }, message);
  document.getElementById("toasts")?.append(element);
  setTimeout(() => element.remove(), TOAST_MS);
}

/** Runs an action whose failure is worth a message, and no more. @param {() => Promise<unknown>} action */
export const attempt = (action) => action().catch((error) => toast(messageOf(error), "failure"));

/** A modal dialog that leaves the page when it closes. @param {string} kind @param {string} label @param {...Child} children */
export function dialog(kind, label, ...children) {
  /** @type {HTMLDialogElement} */
  const element = h("dialog", { class: kind, "aria-label": label, close: () => element.remove() }, ...children);
  document.body.append(element);
  element.showModal();
  return element;
}

/** Calls `take` with files that are dropped on `target`. @param {HTMLElement} target @param {(files: File[]) => unknown} take @param {AbortSignal} signal */
export function acceptFiles(target, take, signal) {
  /** @param {DragEvent} event @param {boolean} isOver */
  const claim = (event, isOver) => {
    if (!event.dataTransfer?.types.includes("Files")) return false;
    event.preventDefault();
    event.stopPropagation();
    target.classList.toggle("dropping", isOver);
    return true;
  };
  target.addEventListener("dragover", (event) => claim(event, true), { signal });
  target.addEventListener("dragleave", (event) => claim(event, false), { signal });
  target.addEventListener("drop", (event) => claim(event, false) && take([...(event.dataTransfer?.files ?? [])]), { signal });
}

/** Calls `take` with files that are dropped or pasted anywhere. @param {(files: File[]) => unknown} take @param {AbortSignal} signal */
export function acceptFilesAnywhere(take, signal) {
  acceptFiles(document.body, take, signal);
  document.addEventListener("paste", (event) => event.clipboardData?.files.length && take([...event.clipboardData.files]), { signal });
}

/**
 * Calls `more` whenever `end` comes near the window, until that returns false.
 * @param {HTMLElement} end @param {() => Promise<boolean>} more @param {AbortSignal} signal
 */
export function loadOnScroll(end, more, signal) {
  const observer = new IntersectionObserver(async (entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    try {
      const hasMore = await more();
      if (hasMore && !signal.aborted) observer.observe(end);
    } catch (error) {
      fill(end, failure(error, () => observer.observe(end)));
    }
  }, { rootMargin: "800px" });
  observer.observe(end);
  signal.addEventListener("abort", () => observer.disconnect());
}

/** @param {number} number @param {string} noun */
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** @param {number} share */
export const percent = (share) => `${Math.round(100 * share)} %`;
