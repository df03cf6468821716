// The settings, sources and credits.
"use strict";

function showAbout() {
  byId("period").textContent = `${site.first} to ${site.last}`;
  byId("introduction").textContent = introduction();
  showText(byId("warning"), site.warning);
  byId("credits").append(...site.credits.map((credit) => element("li", {}, credit)));
  byId("stores").append(...site.stores.map(storeDetails));
}

function introduction() {
  const list = (items) => new Intl.ListFormat("en-GB").format([...new Set(items)]);
  const subjects = { speed: "drift", sea_ice_age: "age", concentration: "concentration", thickness: "thickness" };
  const subjectOf = ({ store, value }) => subjects[value] ?? (store.age ? "age" : "type");
  const where = list(site.stores.map((store) => ({ nh: "the Arctic", sh: "the Antarctic" })[store.hemisphere]));
  if (!site.layers.length) return `How each day of a sea-ice record of ${where} was made. It has no maps to show.`;
  return `Daily maps of the ${list(site.layers.map(subjectOf))} of sea ice in ${where}, and how far to trust them.`;
}

function storeDetails(store) {
  const listing = (heading, text) => [element("h3", {}, heading), element("pre", { tabindex: 0 }, text)];
  return element(
    "details",
    {},
    element("summary", {}, element("b", {}, store.name), " ", store.title),
    element("p", {}, `${store.first} to ${store.last}, made by ${store.software}.`),
    ...store.remarks.map((remark) => element("p", {}, remark)),
    ...listing("Open it in Python", store.python),
    ...listing("Sources", store.sources),
    ...listing("Settings", store.settings),
  );
}
