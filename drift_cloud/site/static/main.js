// The controls. Each changes the view, and the whole page is then shown from the view.
"use strict";

const FRAME_MILLISECONDS = 200;
const LINK_MILLISECONDS = 400;
const panes = [];
let view = null;
let showings = 0;
let playing = null;
let linkTimer = null;

function change(changes) {
  view = { ...view, ...changes };
  // Another layer's grid may not reach the region.
  if (view.region && !regionOf(view)) view.region = null;
  tell("");
  // Browsers limit how often the address may be replaced, and dragging the slider would pass that.
  linkTimer ??= setTimeout(() => {
    linkTimer = null;
    history.replaceState(null, "", fragmentOf(view));
  }, LINK_MILLISECONDS);
  return show();
}

// A day that the visitor chooses ends any playing.
function goTo(day) {
  pause();
  return change({ day: clamp(day, site.first, site.last) });
}

// For what lies far down the page, or below the map on a phone.
function goToMap(day, changes = {}) {
  view = { ...view, ...changes };
  const { top, bottom } = (panes[0].hidden ? byId("clock") : panes[0].querySelector(".map")).getBoundingClientRect();
  if (top < 0 || bottom > innerHeight) byId("viewer").scrollIntoView();
  return goTo(day);
}

async function show() {
  const showing = ++showings;
  showControls();
  document.body.setAttribute("aria-busy", "true");
  const choices = [view.first, view.second].filter((choice) => choice?.layer);
  const [charts, calendar, ...maps] = await Promise.allSettled([
    prepareCharts(view),
    prepareCalendar(view),
    ...choices.map((choice, index) => preparePane(panes[index], choice, view)),
  ]);
  // A later choice may have overtaken this one while it loaded.
  if (showing !== showings) return;
  document.body.classList.toggle("has-two", choices.length > 1);
  panes.forEach((pane, index) => (pane.hidden = !maps[index]?.value));
  for (const map of maps) map.value?.();
  // What has failed to load must not go on showing the day before.
  (charts.value ?? clearCharts)();
  (calendar.value ?? clearCalendar)();
  showTrouble([charts, calendar, ...maps].find((part) => part.reason)?.reason);
  document.body.setAttribute("aria-busy", "false");
}

const showTrouble = (error) => showText(byId("trouble"), error?.message ?? "");
const tell = (text) => showText(byId("notice"), text);

function showControls() {
  showDay(byId("day"), view.day);
  byId("slider").value = dayNumber(view.day) - dayNumber(site.first);
  byId("slider").setAttribute("aria-valuetext", view.day);
  byId("compare").checked = Boolean(view.second);
  byId("whole").checked = view.isWhole;
  byId("all-years").checked = view.hasAllYears;
  byId("link").href = fragmentOf(view);
  showRegions();
  if (view.second) {
    panes[1].querySelector(".follows").checked = !view.second.day;
    showDay(panes[1].querySelector(".day"), view.second.day ?? view.day);
  }
}

// Setting a date field that is being typed in would throw away the digits so far.
function showDay(field, day) {
  if (field.value !== day && !field.isBeingTyped) field.value = day;
}

function showRegions() {
  const select = byId("region");
  const store = view.first.layer?.store;
  if (select.store !== store) {
    const title = (name) => name.replace(/\b(?!of\b)\w/g, (letter) => letter.toUpperCase()).replaceAll("-", " ");
    const named = Object.keys(store.regions).map((name) => element("option", { value: name }, title(name)));
    const own = element("option", { value: "zoom", hidden: "" }, "Zoomed in");
    select.replaceChildren(element("option", { value: "" }, "All the ice"), own, ...named);
    select.store = store;
  }
  select.value = view.region ?? (view.zoom ? "zoom" : "");
}

// The next day is asked for only when the last is on the screen, so a slow link skips none.
async function play() {
  const run = (playing = {});
  byId("play").textContent = "Pause";
  if (view.day === site.last) await change({ day: site.first });
  while (playing === run && view.day < site.last) {
    await new Promise((resolve) => setTimeout(resolve, FRAME_MILLISECONDS));
    if (playing === run) await change({ day: addDays(view.day, 1) });
  }
  if (playing === run) pause();
}

function pause() {
  playing = null;
  byId("play").textContent = "Play";
}

function setUpDateField(field, onDay) {
  Object.assign(field, { min: site.first, max: site.last, onDay });
  field.onfocus = field.onpointerdown = pause;
  field.onkeydown = (event) => (field.isBeingTyped = !["ArrowLeft", "ArrowRight"].includes(event.key));
  field.onchange = () => {
    // A year passes through 0002, 0020 and 0202 while it is typed.
    if (!isDay(field.value) || field.value < "1000") return;
    if (field.value >= site.first && field.value <= site.last) onDay(field.value);
    else tell(`${outsideTheRecord(field.value)} The map has not changed.`);
  };
  field.onblur = () => {
    field.isBeingTyped = false;
    showControls();
  };
}

// The same layer a year earlier, or else as early as its store goes.
function earlierMap() {
  const { store } = view.first.layer;
  const day = clamp(addMonths(view.day, -12), store.first, store.last);
  return { ...view.first, day: day === view.day ? store.opening : day };
}

function setUpPanes() {
  const changeSecond = (changes) => change({ second: { ...view.second, ...changes } });
  panes.push(makePane((changes) => change({ first: { ...view.first, ...changes } })), makePane(changeSecond));
  panes[0].querySelector(".own-day").remove();
  panes[1].querySelector(".follows").onchange = (event) => changeSecond({ day: event.target.checked ? null : view.day });
  setUpDateField(panes[1].querySelector(".day"), (day) => changeSecond({ day }));
  for (const pane of panes) pane.hidden = true;
  byId("panes").append(...panes);
  byId("compare").disabled = byId("whole").disabled = byId("region").disabled = !site.layers.length;
  byId("compare").onchange = (event) => change({ second: event.target.checked ? earlierMap() : null });
  byId("whole").onchange = (event) => change({ isWhole: event.target.checked, region: null, zoom: null });
  byId("region").onchange = (event) => change({ region: event.target.value || null, zoom: null });
  byId("link").onclick = copyLink;
}

async function copyLink(event) {
  event.preventDefault();
  const address = byId("link").href;
  tell(`The link to this view: ${address}`);
  try {
    await navigator.clipboard.writeText(address);
    tell(`Copied: ${address}`);
  } catch {
    // A page may be denied the clipboard. The notice has the link all the same.
  }
}

function setUpClock() {
  setUpDateField(byId("day"), goTo);
  byId("slider").max = dayNumber(site.last) - dayNumber(site.first);
  byId("slider").oninput = (event) => goTo(addDays(site.first, Number(event.target.value)));
  byId("earlier").onclick = () => goTo(addDays(view.day, -1));
  byId("later").onclick = () => goTo(addDays(view.day, 1));
  byId("play").onclick = () => (playing ? pause() : play());
  // Also in a list or a date field, where the focus stays after a choice. Up and down are left to those.
  document.onkeydown = (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction || event.target.matches("pre") || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const days = direction * (event.shiftKey ? 30 : 1);
    if (!event.target.matches(".own-day .day")) return goTo(addDays(view.day, days));
    event.target.onDay(clamp(addDays(view.second.day ?? view.day, days), site.first, site.last));
  };
}

function follow(fragment) {
  const { view: linked, faults } = viewOf(fragment);
  pause();
  const shown = change(linked);
  tell(faults.join(" "));
  return shown;
}

async function start() {
  await loadSite();
  if (site.stores.some((store) => store.isSimulated)) document.title += " (simulated)";
  setUpPanes();
  setUpClock();
  setUpCalendar();
  showAbout();
  byId("all-years").onchange = (event) => change({ hasAllYears: event.target.checked });
  window.onhashchange = () => follow(location.hash);
  window.onresize = show;
  document.querySelector("main").hidden = false;
  const { view: linked, faults } = viewOf(location.hash);
  view = linked;
  tell(faults.join(" "));
  await show();
}

start().catch(showTrouble);
