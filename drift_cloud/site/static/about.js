// The settings, sources and credits.
"use strict";

function showAbout() {
  byId("period").textContent = `${site.first} to ${site.last}`;
  byId("warning").textContent = site.warning;
  byId("credits").append(...site.credits.map((credit) => element("li", {}, credit)));
  byId("stores").append(...site.stores.map(storeDetails));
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
