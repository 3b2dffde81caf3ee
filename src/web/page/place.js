// Where the user is. All of it is in the URL, so that Back and bookmarks work.

/** @import {Collection, Source, Status} from "./api.js" */

/**
 * `like` and `unlike` hold document ids, and uploads as `u` and their key.
 * @typedef {{view: string, collection: string, like: string[], unlike: string[], words: string, under: string,
 *   algorithm: string, copies: string, seed: string, router: string, open: string}} Place
 * @typedef {{collection: Collection, status: Status, place: Place, signal: AbortSignal}} Scene
 */

/** @returns {Place} */
export function here() {
  const parameters = new URLSearchParams(location.search);
  /** @param {string} name */
  const one = (name) => parameters.get(name) ?? "";
  /** @param {string} name */
  const keys = (name) => one(name).split(" ").filter((key) => /^(\d{1,9}|u[0-9a-f]+)$/.test(key));
  return {
    view: one("view"), collection: one("collection"), like: keys("like"), unlike: keys("unlike"), words: one("words"),
    under: one("under"), algorithm: one("algorithm"), copies: one("copies"), seed: one("seed"), router: one("router"),
    open: one("open"),
  };
}

/** @param {Partial<Place>} place */
export function urlOf(place) {
  const entries = Object.entries(place).map(([name, value]) => [name, Array.isArray(value) ? value.join(" ") : value]);
  return `/?${new URLSearchParams(entries.filter(([, value]) => value))}`;
}

/** Changes the URL without telling anyone. @param {Partial<Place>} change */
export const note = (change) => history.replaceState(history.state, "", urlOf({ ...here(), ...change }));

/** Goes to a place that differs from this one by `change`. @param {Partial<Place>} change */
export function go(change) {
  history.pushState(null, "", urlOf({ ...here(), open: "", ...change }));
  dispatchEvent(new Event("moved"));
}

/** Opens the large view over the view that is there. @param {number} id */
export function enlarge(id) {
  history.pushState({ isOverlay: true }, "", urlOf({ ...here(), open: String(id) }));
  dispatchEvent(new PopStateEvent("popstate"));
}

/** Leaves no step in the history for a large view that was closed. */
export const leaveLargeView = () => (history.state?.isOverlay ? history.back() : note({ open: "" }));

/** @param {string} key @returns {Source} */
export const sourceOf = (key) => (key.startsWith("u") ? { upload: key.slice(1) } : { id: Number(key) });

/** @param {Source} source */
export const keyOf = (source) => (source.upload ? `u${source.upload}` : String(source.id));

/** Searches by these examples alone. @param {string[]} keys */
export const searchBy = (keys) => go({ view: "", like: keys, unlike: [], words: "" });

/** Marks an example, or takes the same mark back. @param {string} key @param {"like" | "unlike"} side */
export function toggleMark(key, side) {
  const place = here();
  const marks = { like: place.like.filter((other) => other !== key), unlike: place.unlike.filter((other) => other !== key) };
  if (!place[side].includes(key)) marks[side].push(key);
  go({ view: "", ...marks });
}
