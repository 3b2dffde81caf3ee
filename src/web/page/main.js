// Starts the page: logs in, follows the server's indexing, and shows the view that the URL names.

/** @import {Collection, Indexing, Status} from "./api.js" */
import * as api from "./api.js";
import { count, failure, fill, h, loading, messageOf, select, state } from "./dom.js";
import { showDuplicates } from "./duplicates.js";
import { go, here, note, urlOf } from "./place.js";
import { showSearch } from "./search.js";
import { showSort } from "./sort.js";

const BUSY_POLL_MS = 500;
const IDLE_POLL_MS = 5000;
const VIEWS = [["", "Search"], ["sort", "Sort"], ["duplicates", "Duplicates"]];

const [main, views, chooser, activity, upgrade] = ["main", "views", "collection", "activity", "upgrade"]
  .map((id) => /** @type {HTMLElement} */ (document.getElementById(id)));

/** @type {{status: Status, collections: Collection[]}} */
let server;
/** The view on screen: its place, what ends it, and what opens a large view in it. */
let shown = { url: "", ending: new AbortController(), open: /** @type {((id: string) => void) | undefined} */ (undefined) };

function currentCollection() {
  const wanted = here().collection || server.status.collection;
  const found = server.collections.find(({ id }) => id === wanted);
  // The folder that is being indexed is worth waiting for.
  return found ?? (server.status.indexing && wanted === server.status.collection ? undefined : server.collections[0]);
}

/** @param {Indexing} indexing */
function progress({ stage, done, total }) {
  const figures = total ? ` ${done.toLocaleString("en")} of ${total.toLocaleString("en")}` : "";
  return h("div", { class: "progress" }, h("span", {}, `Indexing: ${stage}${figures}`), h("progress", total ? { max: total, value: done } : {}));
}

function upgradeNote() {
  return h("p", { class: "legend" }, "An upgrade is available that matches subjects better. Run ", h("code", {}, "giftr upgrade"), "; you can go on searching meanwhile.");
}

/** @param {Collection | undefined} collection */
function showHeader(collection) {
  fill(views, ...VIEWS.map(([view, label]) => {
    /** @param {MouseEvent} event */
    const click = (event) => {
      if (event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      go({ view });
    };
    return h("a", { href: urlOf({ ...here(), view, open: "" }), "aria-current": view === here().view && "page", click }, label);
  }));
  /** @param {Collection} collection */
  const describe = (collection) => `${collection.name} · ${count(collection.documents, api.hasPictures(collection) ? "picture" : "document")}`;
  /** @param {string} id */
  const choose = (id) => go({ collection: id, like: [], unlike: [], words: "", under: "", algorithm: "", copies: "", router: "" });
  const options = server.collections.map((collection) => /** @type {[string, string]} */ ([collection.id, describe(collection)]));
  fill(chooser, collection && (options.length > 1 ? select("Collection", options, collection.id, choose) : describe(collection)));
  fill(upgrade, collection?.upgrade_available && !server.status.read_only && upgradeNote());
  document.title = collection ? `${collection.name} · giftr` : "giftr";
}

/** @param {Collection | undefined} collection @param {AbortSignal} signal */
function showView(collection, signal) {
  if (!collection) {
    fill(main, server.status.indexing
      ? state("Reading your files", h("p", {}, "They appear here as soon as the first ones are indexed."))
      : state("No collection yet", h("p", {}, "Run ", h("code", {}, "giftr index FOLDER"), ", and it appears here.")));
    return undefined;
  }
  if (here().collection && here().collection !== collection.id) {
    // The ids in the URL would name other documents here.
    const show = () => go({ collection: collection.id, like: [], unlike: [], under: "", open: "" });
    fill(main, state(`There is no collection ${here().collection}`, h("button", { type: "button", class: "primary", click: show }, `Show ${collection.name}`)));
    return undefined;
  }
  note({ collection: collection.id });
  const scene = { collection, status: server.status, place: here(), signal };
  if (scene.place.view === "duplicates") return showDuplicates(main, scene);
  if (scene.place.view !== "sort") return showSearch(main, scene);
  showSort(main, scene).catch((error) => fill(main, failure(error, redraw)));
  return undefined;
}

/** Opening and closing the large view leaves the results, and the scrolling, as they are. */
function render() {
  const withoutViewer = () => urlOf({ ...here(), open: "" });
  document.querySelectorAll("dialog").forEach((dialog) => dialog.close("replaced"));
  if (shown.url !== withoutViewer()) {
    shown.ending.abort();
    const [collection, ending] = [currentCollection(), new AbortController()];
    const open = showView(collection, ending.signal);
    shown = { url: withoutViewer(), ending, open };
    showHeader(collection);
    scrollTo(0, 0);
  }
  if (/^\d{1,9}$/.test(here().open)) shown.open?.(here().open);
}

function redraw() {
  shown.url = "";
  render();
}

async function askServer() {
  // In this order, so that a run that ends in between is seen again.
  server = { status: await api.status(), collections: await api.collections() };
  const { indexing, indexing_error: error } = server.status;
  fill(activity, indexing ? progress(indexing) : error && h("p", { class: "problem" }, `Indexing failed: ${error}`));
}

async function follow() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, server.status.indexing ? BUSY_POLL_MS : IDLE_POLL_MS));
    if (document.hidden) continue;
    const before = currentCollection();
    await askServer().catch((error) => fill(activity, h("p", { class: "problem" }, messageOf(error))));
    const now = currentCollection();
    if (now?.id !== before?.id || (before?.documents === 0 && now?.documents)) redraw();
    else if (now?.documents !== before?.documents || now?.upgrade_available !== before?.upgrade_available) showHeader(now);
  }
}

function askForToken() {
  const token = h("input", { type: "password", required: true, autocomplete: "current-password", "aria-label": "Token" });
  const problem = h("p", { class: "problem", role: "alert" });
  /** @param {Event} event */
  const submit = (event) => {
    event.preventDefault();
    api.logIn(token.value.trim()).then(start, (error) => fill(problem, error.status === 401 ? "That is not this server's token." : messageOf(error)));
  };
  fill(main, state("This server needs its token", h("p", {}, "It is the value of --token or GIFTR_TOKEN."),
    h("form", { class: "controls", submit }, token, h("button", { class: "primary" }, "Log in")), problem));
  token.focus();
}

async function start() {
  fill(main, loading("Loading"));
  try {
    await askServer();
  } catch (error) {
    if (error instanceof api.Problem && error.status === 401) askForToken();
    else fill(main, failure(error, start));
    return;
  }
  addEventListener("popstate", render);
  addEventListener("moved", redraw);
  render();
  follow();
}

start();
