// One map with its choices, its key and its readout.
"use strict";

const WITHOUT_VALUES = {
  "not run": "This day has not been run.",
  "no input": "There was no input for this day.",
  failed: "The making of this day failed.",
};
const HINT = "Point at the map, or tap it, for the value at a place.";
// The place under the mouse. While there is one, it is read out in place of the chosen point.
let pointedPlace = null;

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
  pane.querySelector(".unpin").onclick = () => change({ point: null });
  setUpPointer(pane);
  return pane;
}

// Loads all that a map needs, and returns the function that shows it, so that no date ever stands on another's image.
async function preparePane(pane, choice, view) {
  const { layer } = choice;
  const { store } = layer;
  const day = choice.day ?? view.day;
  const part = layer[choice.part] ? choice.part : "value";
  const variable = layer[part];
  const shown = { layer, day, entry: undefined, frame: plainFrame(store, view), pin: null };
  let images = [];
  let message = "The data of this day could not be loaded.";
  try {
    shown.entry = await entryOf(store, day);
    shown.frame = await frameOf(store, view);
    shown.pin = view.point && kilometresOf(await placesOf(store), view.point);
    // So that the readout changes with the map. If they fail to load, it says so itself.
    if (shown.entry?.token && (view.point || pointedPlace)) await valuesOf(store, day, shown.entry).catch(() => {});
    const land = shown.frame.isZoomed ? { land: store.coast, extent: store.extent } : plainView(store, view);
    const all = [...fieldImages(store, variable, day, shown.entry), image(land.land, "land", land.extent)];
    message = "The image of this day could not be loaded.";
    await Promise.all(all.map(loaded));
    [images, message] = [all, whyBlank(store, shown.entry, variable)];
  } catch {
    // The message stands, over an empty map.
  }
  return () => {
    const { entry, frame, pin } = shown;
    pane.shown = shown;
    pane.querySelector(".layer").value = layer.id;
    for (const button of pane.querySelectorAll(".parts button")) {
      button.disabled = !layer[button.value];
      button.setAttribute("aria-pressed", button.value === part);
    }
    if (pin) images.push(Object.assign(element("b", { class: "pin" }), { extent: [pin[0], pin[0], pin[1], pin[1]] }));
    pane.querySelector(".map").style.background = site.colours.missing;
    pane.querySelector(".images").replaceChildren(...images);
    pane.querySelector(".images").classList.toggle("is-zoomed", frame.isZoomed);
    layOut(pane, frame);
    pane.querySelector(".zoom-in").disabled = frame.km <= LEAST_WIDTH_KM;
    pane.querySelector(".zoom-out").disabled = !frame.isZoomed;
    pane.querySelector(".stamp").textContent = store.isSimulated ? `${day}, simulated` : day;
    const bound = message ? "" : lowerBoundOf(store, entry, variable);
    showText(pane.querySelector(".message"), message);
    showText(pane.querySelector(".bound"), bound);
    showReferenceArrow(pane.querySelector(".reference"), variable === "speed" && !message, frame.km);
    pane.querySelector(".key").replaceChildren(...keyOf(store, variable, entry?.keys?.[variable], Boolean(bound)));
    pane.querySelector(".note").textContent = noteOf(entry);
    showReadout(pane);
  };
}

function loaded(picture) {
  return new Promise((resolve, reject) => {
    picture.addEventListener("load", resolve);
    picture.addEventListener("error", reject);
    if (picture.complete && picture.naturalWidth) resolve();
  });
}

function image(src, kind, extent, alt = "") {
  return Object.assign(element("img", { src, alt, class: kind, draggable: false }), { extent });
}

function fieldImages(store, variable, day, entry) {
  if (!entry?.token) return [];
  const source = (ending) => `${dayFile(store, day, ending)}?${entry.token}`;
  const images = [image(source(`${variable}.png`), "field", store.extent, `${store.keys[variable].label} on ${day}`)];
  if (variable === "speed") images.push(image(source("arrows.svg"), "arrows", store.extent));
  if (store.hasEdge) images.push(image(source("edge.svg"), "edge", store.extent));
  return images;
}

function whyBlank(store, entry, variable) {
  if (!entry) return `The site does not have this day. Its maps of this store run from ${store.first} to ${store.last}.`;
  if (entry.token) return entry.empty[variable] ?? "";
  if (entry.fault) return "This day could not be read from the store.";
  return WITHOUT_VALUES[entry.state] ?? "This day has not been drawn.";
}

// Without this, a young record would seem to show the ice growing older.
function lowerBoundOf({ age }, entry, variable) {
  if (variable !== "sea_ice_age" || !entry.keys.status_flag.some((flags) => flags & age.lowerBoundBit)) return "";
  const since = age.since ? `Ice is followed from ${age.since}, and the` : "The";
  return `At least this old. ${since} oldest class is year ${entry.series.area.length}+.`;
}

// The longest arrow of a round speed that takes no more than a sixth of the map's width.
function showReferenceArrow(box, isShown, frameKm) {
  const share = (speed) => (speed * site.arrowDays) / frameKm;
  const speed = [50, 20, 10, 5, 2].find((each) => share(each) < 1 / 6) ?? 1;
  box.hidden = !isShown;
  box.querySelector("b").style.width = `${100 * share(speed)}cqw`;
  box.querySelector("span").textContent = `${speed} km per day`;
}

function noteOf(entry) {
  if (!entry) return "";
  const state = entry.state.startsWith("done") ? "" : `State: ${entry.state}`;
  const outdated = entry.isOutdated ? "The store has changed since this map was drawn" : "";
  return [state, entry.note, entry.fault, outdated].filter(Boolean).join(" · ");
}

function keyOf(store, variable, presentFlags, isLowerBound) {
  const key = store.keys[variable];
  const heading = element("p", { class: "quantity" }, isLowerBound ? `${key.name}, at least (${key.units})` : key.label);
  const others = element("ul", { class: "swatches" });
  if (key.flags) {
    others.append(...(presentFlags ?? []).map((value) => swatch(key.flags[value].colour, key.flags[value].label)));
  } else {
    others.append(...(key.showsWater ? [swatch(site.colours.water, "open water")] : []), swatch(key.missing, "no value"));
  }
  if (store.hasEdge) others.append(swatch(site.colours.edge, "ice edge (15 % ice)", "thin"));
  return key.flags ? [heading, others] : [heading, ...colourBar(key), others];
}

function colourBar(key) {
  const bar = element("div", { class: "bar" });
  bar.style.background = `linear-gradient(to right, ${key.colours.join(", ")})`;
  const step = roundStep(key.high, 6);
  const ticks = countFrom(0, Math.floor(key.high / step + 1e-9)).map((index) => {
    const isOpen = key.isOpenEnded && index * step > 0.999 * key.high;
    const tick = element("span", {}, `${isOpen ? "≥" : ""}${roundText(index * step)}`);
    tick.style.left = `${(100 * index * step) / key.high}%`;
    return tick;
  });
  return [bar, element("div", { class: "ticks" }, ...ticks)];
}

// Both maps read out the same place.
function showReadouts(place) {
  pointedPlace = place;
  for (const pane of panes) if (pane.shown && !pane.hidden) showReadout(pane);
}

async function showReadout(pane) {
  const place = pointedPlace ?? view.point;
  const asked = (pane.asked = {});
  const write = (...lines) => {
    pane.querySelectorAll(".readout p").forEach((line, index) => (line.textContent = lines[index] ?? ""));
  };
  pane.querySelector(".unpin").hidden = !view.point;
  if (!place) return write(HINT);
  // No number may stay beside another place or day while this one loads.
  write(placeName(place), "…");
  const lines = await readoutOf(pane.shown, place).catch(() => [placeName(place), "The values could not be loaded."]);
  if (pane.asked === asked) write(...lines);
}
