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
  // Browsers limit how often the address may be replaced, and dragging the slider would pass that.
  linkTimer ??= setTimeout(() => {
    linkTimer = null;
    history.replaceState(null, "", fragmentOf(view));
  }, LINK_MILLISECONDS);
  return show();
}

function goTo(day) {
  return change({ day: clamp(day, site.first, site.last) });
}

async function show() {
  const showing = ++showings;
  showControls();
  document.body.setAttribute("aria-busy", "true");
  const choices = [view.first, view.second].filter((choice) => choice?.layer);
  const parts = await Promise.allSettled([
    ...choices.map((choice, index) => preparePane(panes[index], choice, choice.day ?? view.day, view.isWhole)),
    prepareCharts(view, goTo),
    prepareCalendar(view),
  ]);
  // A later choice may have overtaken this one while it loaded.
  if (showing !== showings) return;
  panes.forEach((pane, index) => {
    pane.hidden = !parts[index]?.value || index >= choices.length;
  });
  for (const part of parts) part.value?.();
  showTrouble(parts.find((part) => part.reason)?.reason);
  document.body.setAttribute("aria-busy", "false");
}

function showTrouble(error) {
  byId("trouble").textContent = error?.message ?? "";
  byId("trouble").hidden = !error;
}

function showControls() {
  // Setting a date field that is being typed in would throw away the digits so far.
  if (byId("day").value !== view.day) byId("day").value = view.day;
  byId("slider").value = dayNumber(view.day) - dayNumber(site.first);
  byId("slider").setAttribute("aria-valuetext", view.day);
  byId("compare").checked = Boolean(view.second);
  byId("whole").checked = view.isWhole;
  byId("all-years").checked = view.hasAllYears;
  byId("link").href = fragmentOf(view);
  byId("panes").classList.toggle("has-two", Boolean(view.second));
  if (view.second) {
    const field = panes[1].querySelector(".day");
    panes[1].querySelector(".follows").checked = !view.second.day;
    if (field.value !== (view.second.day ?? view.day)) field.value = view.second.day ?? view.day;
  }
}

// The next day is asked for only when the last is on the screen, so a slow link skips none.
async function play() {
  const run = (playing = {});
  byId("play").textContent = "Pause";
  if (view.day === site.last) await goTo(site.first);
  while (playing === run && view.day < site.last) {
    await new Promise((resolve) => setTimeout(resolve, FRAME_MILLISECONDS));
    if (playing === run) await goTo(addDays(view.day, 1));
  }
  if (playing === run) pause();
}

function pause() {
  playing = null;
  byId("play").textContent = "Play";
}

function setUpDateField(field, onDay) {
  Object.assign(field, { min: site.first, max: site.last });
  field.onchange = () => {
    if (isDay(field.value) && field.validity.valid) onDay(field.value);
  };
  field.onblur = showControls;
}

function setUpPanes() {
  const changeSecond = (changes) => change({ second: { ...view.second, ...changes } });
  panes.push(makePane((changes) => change({ first: { ...view.first, ...changes } })), makePane(changeSecond));
  panes[0].querySelector(".own-day").remove();
  panes[1].querySelector(".follows").onchange = (event) => changeSecond({ day: event.target.checked ? null : view.day });
  setUpDateField(panes[1].querySelector(".day"), (day) => changeSecond({ day }));
  for (const pane of panes) pane.hidden = true;
  byId("panes").append(...panes);
  byId("compare").disabled = byId("whole").disabled = !site.layers.length;
  byId("compare").onchange = (event) => {
    const { layer } = view.first;
    const others = site.layers.filter((other) => other.store.hemisphere === layer.store.hemisphere && other !== layer);
    change({ second: event.target.checked ? { layer: others[0] ?? layer, part: "value", day: null } : null });
  };
  byId("whole").onchange = (event) => change({ isWhole: event.target.checked });
}

function setUpClock() {
  setUpDateField(byId("day"), goTo);
  byId("slider").max = dayNumber(site.last) - dayNumber(site.first);
  byId("slider").oninput = (event) => goTo(addDays(site.first, Number(event.target.value)));
  byId("earlier").onclick = () => goTo(addDays(view.day, -1));
  byId("later").onclick = () => goTo(addDays(view.day, 1));
  byId("play").onclick = () => (playing ? pause() : play());
  document.onkeydown = (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const hasOwnArrows = event.target.matches("select, input[type=date], pre");
    if (!direction || hasOwnArrows || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    goTo(addDays(view.day, direction * (event.shiftKey ? 30 : 1)));
  };
}

async function start() {
  await loadSite();
  view = viewOf(location.hash);
  if (site.stores.some((store) => store.isSimulated)) document.title += " (simulated)";
  setUpPanes();
  setUpClock();
  setUpCalendar(change, goTo);
  showAbout();
  byId("all-years").onchange = (event) => change({ hasAllYears: event.target.checked });
  window.onhashchange = () => change(viewOf(location.hash));
  window.onresize = show;
  document.querySelector("main").hidden = false;
  await show();
}

start().catch(showTrouble);
