// All that a visitor has chosen, and the link that restores it.
"use strict";

const PARTS = ["value", "uncertainty", "flags"];

// Whatever a link gets wrong, or names that the site lacks, falls back on the default. `faults` say so.
function viewOf(fragment) {
  const given = new URLSearchParams(fragment.replace(/^#/, ""));
  const faults = [];
  const known = (name, found) => {
    if (given.has(name) && !found) faults.push(`The link's ${name} is not one that this site has.`);
    return found ?? null;
  };
  const layer = (name) => known(name, site.layers.find((each) => each.id === given.get(name)));
  const part = (name) => (PARTS.includes(given.get(name)) ? given.get(name) : "value");
  const day = (name) => {
    const text = known(name, isDay(given.get(name)) ? given.get(name) : null);
    const nearest = text && clamp(text, site.first, site.last);
    if (text !== nearest) faults.push(`${outsideTheRecord(text)} This is ${nearest}.`);
    return nearest;
  };
  const place = (name, count) => {
    const numbers = (given.get(name) ?? "").split(",").map(parseFloat);
    const [lat, lon, km] = numbers;
    const isPlace = numbers.length === count && numbers.every(Number.isFinite) && Math.abs(lat) <= 90;
    return known(name, isPlace ? { lat, lon, km: km && clamp(km, LEAST_WIDTH_KM, 20000) } : null);
  };
  const [first, second] = [layer("layer") ?? site.layers[0], layer("layer2")];
  const view = {
    day: day("day") ?? first?.store.opening ?? site.last,
    first: { layer: first, part: part("show") },
    // Without a day of its own, the second map follows the first.
    second: second && { layer: second, part: part("show2"), day: day("day2") },
    isWhole: given.has("whole"),
    region: known("region", Object.keys(first?.store.regions ?? {}).find((name) => name === given.get("region"))),
    zoom: place("zoom", 3),
    point: place("point", 2),
    hasAllYears: given.has("years"),
    calendarStore: site.stores.find((store) => store.name === given.get("calendar")) ?? null,
  };
  return { view, faults };
}

const outsideTheRecord = (day) => `${day} is outside the record, which runs from ${site.first} to ${site.last}.`;

function fragmentOf(view) {
  const degrees = (place) => `${place.lat.toFixed(4)},${place.lon.toFixed(4)}`;
  const parts = {
    day: view.day,
    layer: view.first.layer?.id,
    show: view.first.part,
    layer2: view.second?.layer.id,
    show2: view.second?.part,
    day2: view.second?.day,
    whole: view.isWhole && "yes",
    region: view.region,
    zoom: view.zoom && `${degrees(view.zoom)},${Math.round(view.zoom.km)}`,
    point: view.point && degrees(view.point),
    years: view.hasAllYears && "all",
    calendar: view.calendarStore?.name,
  };
  const text = new URLSearchParams(Object.entries(parts).filter(([, value]) => value)).toString();
  return `#${text.replaceAll("%2F", "/").replaceAll("%3A", ":").replaceAll("%2C", ",")}`;
}

const calendarStoreOf = (view) => view.calendarStore ?? view.first.layer?.store ?? site.stores[0];
