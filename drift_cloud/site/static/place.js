// Where on Earth a point of a map lies, and the value there. values.py writes what is read here.
"use strict";

const RADIANS = Math.PI / 180;
const DAYS_OF_VALUES_KEPT = 8;
const dayValues = new Map();

// tan(colatitude / 2) exp(i longitude) at a point in the grid's km, between the nodes round it.
function planeAt({ nodes, extent: [left, right, bottom, top], u, v }, x, y) {
  const across = ((x - left) / (right - left)) * (nodes - 1);
  const down = ((top - y) / (top - bottom)) * (nodes - 1);
  const [column, row] = [across, down].map((index) => clamp(Math.floor(index), 0, nodes - 2));
  const mix = (first, second, share) => first + (second - first) * share;
  const alongRow = (values, start) => mix(values[start], values[start + 1], across - column);
  const corner = row * nodes + column;
  return [u, v].map((values) => mix(alongRow(values, corner), alongRow(values, corner + nodes), down - row) / 1e6);
}

function placeAt(places, x, y) {
  const [u, v] = planeAt(places, x, y);
  return { lat: places.pole * (90 - (2 * Math.atan(Math.hypot(u, v))) / RADIANS), lon: Math.atan2(v, u) / RADIANS };
}

// The other way, by Newton's method. Null for a place in the other hemisphere.
function kilometresOf(places, { lat, lon }) {
  if (lat * places.pole <= 0) return null;
  const radius = Math.tan(((90 - places.pole * lat) * RADIANS) / 2);
  const [left, right, bottom, top] = places.extent;
  let [x, y] = [(left + right) / 2, (bottom + top) / 2];
  for (let round = 0; round < 20; round++) {
    const [[u, v], [uRight, vRight], [uUp, vUp]] = [planeAt(places, x, y), planeAt(places, x + 1, y), planeAt(places, x, y + 1)];
    const [uMiss, vMiss] = [radius * Math.cos(lon * RADIANS) - u, radius * Math.sin(lon * RADIANS) - v];
    const determinant = (uRight - u) * (vUp - v) - (uUp - u) * (vRight - v);
    x += (uMiss * (vUp - v) - vMiss * (uUp - u)) / determinant;
    y += (vMiss * (uRight - u) - uMiss * (vRight - v)) / determinant;
  }
  return Number.isFinite(x + y) ? [x, y] : null;
}

function placeName({ lat, lon }) {
  return `${Math.abs(lat).toFixed(2)}°${lat < 0 ? "S" : "N"} ${Math.abs(lon).toFixed(2)}°${lon < 0 ? "W" : "E"}`;
}

const placesOf = (store) => load(store.places, "");

// The cell that holds a point in km, or null beyond the grid.
function cellAt({ extent: [left, right, bottom, top], shape: [rows, columns] }, x, y) {
  const [width, height] = [(right - left) / columns, (top - bottom) / rows];
  const [row, column] = [Math.floor((top - y) / height), Math.floor((x - left) / width)];
  if (row < 0 || row >= rows || column < 0 || column >= columns) return null;
  return { index: row * columns + column, x: left + (column + 0.5) * width, y: top - (row + 0.5) * height, width };
}

// A day's maps as counts, by variable.
function valuesOf(store, day, entry) {
  const path = dayFile(store, day, "values.js");
  if (!dayValues.has(path)) {
    const request = load(path, entry.token).then((packed) => unpacked(packed, store.shape));
    // Playing through years would otherwise keep them all.
    request.catch(() => dayValues.delete(path)).finally(() => forget(path));
    dayValues.set(path, request);
    if (dayValues.size > DAYS_OF_VALUES_KEPT) dayValues.delete(dayValues.keys().next().value);
  }
  return dayValues.get(path);
}

async function unpacked(packed, [rows, columns]) {
  const maps = {};
  for (const [variable, text] of Object.entries(packed)) {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    const buffer = await new Response(stream).arrayBuffer();
    maps[variable] = buffer.byteLength > rows * columns ? new Uint16Array(buffer) : new Uint8Array(buffer);
  }
  return maps;
}

// The lines on a place, on the map of a layer and a day: where it is, its value, and what its flags say.
async function readoutOf({ layer, day, entry }, place) {
  const { store } = layer;
  const places = await placesOf(store);
  const kilometres = kilometresOf(places, place);
  const cell = kilometres && cellAt(store, ...kilometres);
  if (!cell) return [placeName(place), "This place is not on this map."];
  const where = `${placeName(placeAt(places, cell.x, cell.y))}, ${roundText(cell.width)} km cell`;
  if (!entry?.token) return [where, `There is no map of ${day}.`];
  const maps = await valuesOf(store, day, entry);
  const count = (variable) => maps[variable]?.[cell.index];
  const meaning = (variable) => store.keys[variable]?.flags[count(variable)]?.label;
  const number = (variable) => {
    const decimals = store.keys[variable]?.decimals;
    return count(variable) ? ((count(variable) - 1) / 10 ** decimals).toFixed(decimals) : null;
  };
  const [key, sigma] = [store.keys[layer.value], number(layer.uncertainty)];
  const flags = count("water") ? "open water" : (meaning(layer.flags) ?? "");
  if (key.flags) {
    return [where, meaning(layer.value), sigma ? `${store.keys[layer.uncertainty].name}: ${sigma}` : flags];
  }
  if (!number(layer.value)) return [where, "No value", flags];
  const isLowerBound = layer.value === "sea_ice_age" && count(layer.flags) & store.age.lowerBoundBit;
  const units = key.units.replace("share of", "of");
  const value = `${isLowerBound ? "at least " : ""}${number(layer.value)}${sigma ? ` ± ${sigma}` : ""} ${units}`;
  return [where, value, layer.value === "speed" ? `from: ${flags}` : flags];
}
