// All that a visitor has chosen, and the link that restores it.
"use strict";

const PARTS = ["value", "uncertainty", "flags"];

// Whatever a link gets wrong, or names that the site lacks, falls back on the default.
function viewOf(fragment) {
  const given = new URLSearchParams(fragment.replace(/^#/, ""));
  const layer = (name) => site.layers.find((each) => each.id === given.get(name));
  const part = (name) => (PARTS.includes(given.get(name)) ? given.get(name) : "value");
  const day = (name) => (isDay(given.get(name)) ? clamp(given.get(name), site.first, site.last) : null);
  const first = layer("layer") ?? site.layers[0];
  return {
    day: day("day") ?? first?.store.opening ?? site.last,
    first: { layer: first, part: part("show") },
    // Without a day of its own, the second map follows the first.
    second: layer("layer2") ? { layer: layer("layer2"), part: part("show2"), day: day("day2") } : null,
    isWhole: given.has("whole"),
    hasAllYears: given.has("years"),
    calendarStore: site.stores.find((store) => store.name === given.get("calendar")) ?? null,
  };
}

function fragmentOf(view) {
  const parts = {
    day: view.day,
    layer: view.first.layer?.id,
    show: view.first.part,
    layer2: view.second?.layer.id,
    show2: view.second?.part,
    day2: view.second?.day,
    whole: view.isWhole && "yes",
    years: view.hasAllYears && "all",
    calendar: view.calendarStore?.name,
  };
  const text = new URLSearchParams(Object.entries(parts).filter(([, value]) => value)).toString();
  return `#${text.replaceAll("%2F", "/").replaceAll("%3A", ":")}`;
}

const calendarStoreOf = (view) => view.calendarStore ?? view.first.layer?.store ?? site.stores[0];
