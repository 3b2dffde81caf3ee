// The dialog that turns examples into a category of a router.

/** @import {Source} from "./api.js" */
/** @import {Scene} from "./place.js" */
import * as api from "./api.js";
import { acceptFiles, count, dialog, fileButton, fill, h, messageOf } from "./dom.js";
import { go } from "./place.js";

/** @param {string} label @param {string} value @param {string[]} suggestions */
function nameField(label, value, suggestions) {
  const list = `${label}-suggestions`;
  const input = h("input", { type: "text", value, required: true, maxlength: 60, list, autocomplete: "off" });
  const options = suggestions.map((value) => h("option", { value }));
  return { input, field: h("label", {}, label, input, h("datalist", { id: list }, ...options)) };
}

/** Asks for a name, and for files if there are no `examples`; then shows the router. @param {Scene} scene @param {Source[]} examples */
export async function askForCategory({ collection, place, signal }, examples) {
  const routers = await api.routers(collection);
  const current = routers.find(({ name }) => name === place.router) ?? routers[0];
  const category = nameField("Category", "", current?.categories.map(({ name }) => name) ?? []);
  const router = nameField("Router", current?.name ?? collection.name, routers.map(({ name }) => name));
  /** @type {File[]} */
  const files = [];
  const tally = h("span", {}, examples.length ? count(examples.length, "example") : "Drop examples here");
  /** @param {File[]} more */
  const take = (more) => {
    files.push(...more);
    fill(tally, count(examples.length + files.length, "example"));
  };
  const problem = h("p", { class: "problem", role: "alert" });
  const save = h("button", { class: "primary" }, "Save");

  /** @param {Event} event */
  const submit = async (event) => {
    event.preventDefault();
    const name = router.input.value.trim();
    save.disabled = true;
    try {
      if (!examples.length && !files.length) throw new Error("A category needs at least one example.");
      const target = { router: name, isNew: routers.every((known) => known.name !== name), category: category.input.value.trim() };
      await api.teach(collection, { ...target, asExamples: true }, [...examples, ...(await api.uploadAll(files))]);
      go({ view: "sort", router: name, like: [], unlike: [], words: "" });
    } catch (error) {
      fill(problem, messageOf(error));
    }
    save.disabled = false;
  };
  const element = dialog("small", "Make a category", h("form", { submit },
    h("h2", {}, "Make a category"), category.field, router.field,
    h("p", { class: "legend" }, "A router is a set of categories. A new name starts a new one."),
    h("div", { class: "dropzone" }, tally, fileButton("Add files", take)), problem,
    h("div", { class: "controls" }, h("span", { class: "gap" }), h("button", { type: "button", click: () => element.close() }, "Cancel"), save)));
  acceptFiles(element, take, signal);
}
