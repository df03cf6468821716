// One map with its choices and its key.
"use strict";

const WITHOUT_VALUES = {
  "not run": "This day has not been run.",
  "no input": "There was no input for this day.",
  failed: "The making of this day failed.",
};

function makePane(onChoice) {
  const pane = byId("pane").content.firstElementChild.cloneNode(true);
  const select = pane.querySelector(".layer");
  const hasBoth = new Set(site.layers.map((layer) => layer.store.hemisphere)).size > 1;
  for (const { id, store, title } of site.layers) {
    const side = hasBoth ? `${HEMISPHERES[store.hemisphere]} · ` : "";
    select.append(element("option", { value: id }, `${side}${store.label}: ${title}`));
  }
  select.onchange = () => onChoice({ layer: site.layers[select.selectedIndex] });
  for (const button of pane.querySelectorAll(".parts button")) button.onclick = () => onChoice({ part: button.value });
  return pane;
}

// Loads all that a map needs, and returns the function that shows it, so that no date ever stands on another's image.
async function preparePane(pane, choice, day, isWhole) {
  const { layer } = choice;
  const { store } = layer;
  const part = layer[choice.part] ? choice.part : "value";
  const variable = layer[part];
  const view = store.views[isWhole ? "whole" : "polar"];
  const entry = await entryOf(store, day);
  const fields = fieldImages(store, variable, day, entry, view.extent);
  const land = element("img", { src: view.land, alt: "", class: "land" });
  let message = whyBlank(store, entry, variable);
  try {
    await Promise.all([land, ...fields].map(loaded));
  } catch {
    fields.length = 0;
    message = "The image of this day could not be loaded.";
  }
  return () => {
    pane.querySelector(".layer").value = layer.id;
    for (const button of pane.querySelectorAll(".parts button")) {
      button.disabled = !layer[button.value];
      button.setAttribute("aria-pressed", button.value === part);
    }
    const [left, right, bottom, top] = view.extent;
    const map = pane.querySelector(".map");
    map.style.setProperty("--shape", (right - left) / (top - bottom));
    map.style.background = store.keys[variable].missing;
    pane.querySelector(".images").replaceChildren(...fields, land);
    pane.querySelector(".stamp").textContent = store.isSimulated ? `${day}, simulated` : day;
    pane.querySelector(".message").textContent = message;
    pane.querySelector(".message").hidden = !message;
    pane.querySelector(".key").replaceChildren(...keyOf(store.keys[variable], entry?.keys?.[variable], variable));
    pane.querySelector(".note").textContent = noteOf(entry);
  };
}

function loaded(image) {
  return new Promise((resolve, reject) => {
    image.addEventListener("load", resolve);
    image.addEventListener("error", reject);
    if (image.complete) (image.naturalWidth ? resolve : reject)();
  });
}

// Each covers the store's whole grid, and so may overhang the view.
function fieldImages(store, variable, day, entry, [left, right, bottom, top]) {
  if (!entry?.token) return [];
  const source = (ending) => `${store.folder}/${yearOf(day)}/${day}-${ending}?${entry.token}`;
  const alt = `${store.keys[variable].label} on ${day}`;
  const images = [element("img", { src: source(`${variable}.png`), alt, class: "field" })];
  if (variable === "speed") images.push(element("img", { src: source("arrows.svg"), alt: "", class: "arrows" }));
  const [gridLeft, gridRight, gridBottom, gridTop] = store.extent;
  for (const image of images) {
    image.style.left = `${(100 * (gridLeft - left)) / (right - left)}%`;
    image.style.top = `${(100 * (top - gridTop)) / (top - bottom)}%`;
    image.style.width = `${(100 * (gridRight - gridLeft)) / (right - left)}%`;
    image.style.height = `${(100 * (gridTop - gridBottom)) / (top - bottom)}%`;
  }
  return images;
}

function whyBlank(store, entry, variable) {
  if (!entry) return `The site does not have this day. Its maps of this store run from ${store.first} to ${store.last}.`;
  if (entry.token) return entry.empty[variable] ?? "";
  if (entry.fault) return "This day could not be read from the store.";
  return WITHOUT_VALUES[entry.state] ?? "This day has not been drawn.";
}

function noteOf(entry) {
  if (!entry) return "";
  const state = entry.state === "done" ? "" : `State: ${entry.state}`;
  const outdated = entry.isOutdated ? "The store has changed since this map was drawn" : "";
  return [state, entry.note, entry.fault, outdated].filter(Boolean).join(" · ");
}

function keyOf(key, presentFlags, variable) {
  const heading = element("p", { class: "quantity" }, key.label);
  if (key.flags) {
    const flags = (presentFlags ?? []).map((value) => key.flags[value]);
    return [heading, element("ul", { class: "swatches" }, ...flags.map((flag) => swatch(flag.colour, flag.label)))];
  }
  const bar = element("div", { class: "bar" });
  bar.style.background = `linear-gradient(to right, ${key.colours.join(", ")})`;
  const step = roundStep(key.high, 6);
  const ticks = countFrom(0, Math.floor(key.high / step + 1e-9)).map((index) => {
    const isOpen = key.isOpenEnded && index * step > 0.999 * key.high;
    const tick = element("span", {}, `${isOpen ? "≥" : ""}${roundText(index * step)}`);
    tick.style.left = `${(100 * index * step) / key.high}%`;
    return tick;
  });
  const others = element("ul", { class: "swatches" }, swatch(key.missing, "no value"));
  if (variable === "speed") others.append(element("li", {}, `→ ${site.arrowDays} times the day's motion`));
  return [heading, bar, element("div", { class: "ticks" }, ...ticks), others];
}
