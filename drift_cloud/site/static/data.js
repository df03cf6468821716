// The site's data files, each loaded when it is first needed. ledger.py writes them.
"use strict";

const received = new Map();
const requests = new Map();
let site = null;

// Each data file calls this.
function receive(name, content) {
  received.set(name, content);
}

// A name with no folder is that of a file in data/.
function load(name, version) {
  const path = name.includes("/") ? name : `data/${name}.js`;
  if (!requests.has(name)) {
    const request = new Promise((resolve, reject) => {
      const script = element("script", { src: `${path}?${version}` });
      script.onload = script.onerror = () => {
        script.remove();
        if (received.has(name)) {
          resolve(received.get(name));
        } else {
          requests.delete(name);
          reject(new Error(`The file ${path} could not be loaded.`));
        }
      };
      document.head.append(script);
    });
    requests.set(name, request);
  }
  return requests.get(name);
}

function forget(name) {
  requests.delete(name);
  received.delete(name);
}

const dayFile = (store, day, ending) => `${store.folder}/${yearOf(day)}/${day}-${ending}`;

async function loadSite() {
  // Asked for afresh each minute, so that no cache hides a new day.
  site = await load("site", Math.floor(Date.now() / 60000));
  site.first = site.stores.map((store) => store.first).sort()[0];
  site.last = site.stores.map((store) => store.last).sort().at(-1);
  const order = ["drift", "sources", "age", "blended_age", "type", "fusion"];
  const rank = (store) => order.indexOf(store.name.split("/")[1]);
  const mapped = site.stores.filter((store) => store.layers.length);
  mapped.sort((one, other) => one.hemisphere.localeCompare(other.hemisphere) || rank(one) - rank(other));
  site.layers = mapped.flatMap((store) =>
    store.layers.map((layer) => ({ ...layer, store, id: `${store.name}:${layer.value}` })),
  );
}

// What the site says of one day of a store, or undefined.
async function entryOf(store, day) {
  const month = day.slice(0, 7);
  if (!site.months[store.hemisphere].includes(month)) return undefined;
  return (await load(`${store.hemisphere}-${month}`, site.version))[store.name]?.[day];
}

// A map from each of a store's days in some years to its state and its series.
async function outlinesOf(store, years) {
  const held = years.filter((year) => site.months[store.hemisphere].some((month) => yearOf(month) === year));
  const files = await Promise.all(held.map((year) => load(`${store.hemisphere}-${year}`, site.version)));
  const outlines = new Map();
  files.forEach((file, index) => {
    for (const [date, [state, series]] of Object.entries(file[store.name] ?? {})) {
      outlines.set(`${held[index]}-${date}`, { state, series });
    }
  });
  return outlines;
}
