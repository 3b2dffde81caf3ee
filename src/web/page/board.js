// Routed documents in a column for each category, least sure first.

/** @import {Router, Source, Verdict} from "./api.js" */
/** @import {Scene} from "./place.js" */
import * as api from "./api.js";
import { baseName, picture } from "./cards.js";
import { acceptFiles, count, h, percent, select } from "./dom.js";
import { keyOf } from "./place.js";

/**
 * @typedef {{source: Source, name: string, verdict: Verdict}} Item
 * @typedef {{teach: (category: string, sources: Source[]) => unknown, teachFiles: (category: string, files: File[]) => unknown}} Teacher
 */

const DRAGGED = "application/x-giftr-item";
const STEP = 48;

/** The category that an item is shown in, if any. @param {Item} item @param {number} threshold */
export const categoryOf = ({ verdict }, threshold) => (verdict.confidence >= threshold ? verdict.category : null);

/** @param {Scene} scene @param {Router} router @param {Item} item @param {Teacher} teacher */
function tile({ collection, status }, router, { source, name, verdict }, teacher) {
  const movable = !status.read_only && !verdict.error;
  /** @type {[string, string][]} */
  const targets = router.categories.map((category) => [category.name, category.name]);
  const remark = verdict.error ?? `${verdict.category}${verdict.runner_up ? `, else ${verdict.runner_up}` : ""}`;
  return h("li", { class: "tile", "data-key": keyOf(source), draggable: String(movable), title: `${name}\n${remark}`, dragstart: (event) => event.dataTransfer.setData(DRAGGED, keyOf(source)) },
    api.hasPictures(collection) && !verdict.error ? picture(api.hrefOf(collection, source), name, 384) : h("span", { class: "no-picture" }, baseName(name)),
    h("span", { class: "sureness" }, verdict.error ? "unreadable" : percent(verdict.confidence)),
    movable && select(`Move ${baseName(name)} to`, [["", "Move"], ...targets], "", (category) => teacher.teach(category, [source])));
}

/** @param {Scene} scene @param {Router} router @param {Item[]} items @param {number} threshold @param {Teacher} teacher */
export function board(scene, router, items, threshold, teacher) {
  /** @param {Router["categories"][number] | null} category */
  const column = (category) => {
    const members = items.filter((item) => categoryOf(item, threshold) === (category?.name ?? null));
    members.sort((a, b) => a.verdict.confidence - b.verdict.confidence);
    const list = h("ul");
    const showMore = () => {
      list.append(...members.slice(list.children.length, list.children.length + STEP).map((item) => tile(scene, router, item, teacher)));
      more.hidden = list.children.length === members.length;
    };
    const more = h("button", { type: "button", class: "quiet", click: showMore }, "Show more");
    showMore();
    const title = category?.name ?? "None of these";
    const element = h("section", { class: category ? "column" : "column none", "aria-label": title },
      h("h2", {}, h("span", {}, title), h("span", { class: "badge" }, members.length.toLocaleString("en"))),
      h("p", { class: "legend" }, category ? count(category.examples + category.taught, "example") : `Less sure than ${percent(threshold)}`),
      list, more);
    if (category && !scene.status.read_only) {
      acceptFiles(element, (files) => teacher.teachFiles(category.name, files), scene.signal);
      element.addEventListener("dragover", (event) => {
        if (!event.dataTransfer?.types.includes(DRAGGED)) return;
        event.preventDefault();
        element.classList.add("dropping");
      });
      element.addEventListener("dragleave", () => element.classList.remove("dropping"));
      element.addEventListener("drop", (event) => {
        const item = items.find(({ source }) => keyOf(source) === event.dataTransfer?.getData(DRAGGED));
        element.classList.remove("dropping");
        if (item) teacher.teach(category.name, [item.source]);
      });
    }
    return element;
  };
  return h("div", { class: "board" }, ...router.categories.map(column), column(null));
}
