// How each day ended: a year of one store, and one day of every store.
"use strict";

// Each has a sign as well as a colour.
const STATES = {
  done: { sign: "", meaning: "done" },
  "done with a note": { sign: "i", meaning: "done with a note, such as that an input was absent" },
  kept: { sign: "k", meaning: "kept: its inputs have gone" },
  outdated: { sign: "o", meaning: "outdated: it cannot be made again" },
  stale: { sign: "s", meaning: "stale: the next run makes it again" },
  incomplete: { sign: "!", meaning: "incomplete" },
  failed: { sign: "×", meaning: "failed" },
  damaged: { sign: "?", meaning: "damaged: it could not be read from the store" },
  "no input": { sign: "–", meaning: "no input" },
  "not run": { sign: "·", meaning: "not run" },
};
let calendarShown = "";

function setUpCalendar() {
  const stores = byId("calendar-store");
  stores.append(...site.stores.map(({ name }) => element("option", { value: name }, name)));
  stores.onchange = () => change({ calendarStore: site.stores[stores.selectedIndex] });
  const [years, months] = [byId("calendar-year"), byId("calendar-month")];
  years.append(...countFrom(yearOf(site.first), yearOf(site.last)).map((year) => element("option", {}, String(year))));
  years.onchange = () => goTo(addMonths(view.day, 12 * (years.value - yearOf(view.day))));
  months.append(...MONTHS.map((name) => element("option", {}, name)));
  months.onchange = () => goTo(addMonths(view.day, months.selectedIndex - monthOf(view.day)));
  byId("calendar").onclick = (event) => {
    if (event.target.dataset.day) goTo(event.target.dataset.day);
  };
  byId("calendar").onkeydown = (event) => {
    const direction = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    // To the cell above or below. A narrow screen has one month, in rows of seven.
    goTo(months.offsetParent ? addDays(view.day, 7 * direction) : addMonths(view.day, direction));
  };
  const present = Object.keys(STATES).filter((state) => site.stores.some((store) => store.counts[state]));
  byId("calendar-key").append(...present.map((state) => element("li", {}, stateSign(state), STATES[state].meaning)));
  byId("troubles").append(...site.stores.map(troublesOf));
}

const stateSign = (state) => element("i", { "data-state": state }, STATES[state].sign);

// A store's count of days in each state. Opened, it lists those that call for a look.
function troublesOf(store) {
  const counts = Object.keys(STATES).filter((state) => store.counts[state]);
  const items = counts.map((state) => element("span", {}, stateSign(state), `${store.counts[state]} ${state}`));
  const list = element("ul");
  const details = element("details", {}, element("summary", {}, element("b", {}, store.name), ...items), list);
  details.ontoggle = async () => {
    try {
      const runs = (await load(`${store.hemisphere}-troubles`, site.version))[store.name];
      const rows = runs.map((run) => troubleRow(store, ...run));
      list.replaceChildren(rows.length ? "" : element("li", {}, "No day calls for a look."));
      for (const row of rows) list.append(row);
    } catch (error) {
      list.replaceChildren(element("li", {}, error.message));
    }
  };
  return details;
}

function troubleRow(store, first, last, state, note) {
  const button = element("button", { type: "button" }, first === last ? first : `${first} to ${last}`);
  const layer = site.layers.find((each) => each.store === store);
  const isOther = () => layer && view.first.layer.store !== store;
  button.onclick = () => goToMap(first, { calendarStore: store, ...(isOther() && { first: { layer, part: "value" } }) });
  const remark = note && (first === last ? `: ${note}` : `; on the first of them: ${note}`);
  return element("li", {}, button, " ", stateSign(state), state + remark);
}

function clearCalendar() {
  calendarShown = "";
  byId("calendar").replaceChildren(element("p", {}, "The days of this year could not be loaded."));
  byId("states").caption.textContent = "";
  byId("states").tBodies[0].replaceChildren();
}

// Returns the function that shows it.
async function prepareCalendar(view) {
  const store = calendarStoreOf(view);
  const year = yearOf(view.day);
  const neighbours = site.stores.filter((other) => other.hemisphere === store.hemisphere);
  const [outlines, ...entries] = await Promise.all([
    outlinesOf(store, [year]),
    ...neighbours.map((other) => entryOf(other, view.day)),
  ]);
  return () => {
    const calendar = byId("calendar");
    const hadFocus = calendar.contains(document.activeElement);
    byId("calendar-store").value = store.name;
    byId("calendar-year").value = year;
    byId("calendar-month").selectedIndex = monthOf(view.day);
    if (calendarShown !== `${store.name} ${year}`) {
      calendarShown = `${store.name} ${year}`;
      drawYear(year, outlines);
    }
    markDay(view.day, hadFocus);
    byId("states").caption.textContent = `Every store on ${view.day}`;
    byId("states").tBodies[0].replaceChildren(...neighbours.map((other, index) => stateRow(other, entries[index])));
  };
}

function drawYear(year, outlines) {
  // A record of several years shows every month of each, so that the page keeps its height.
  const [first, last] = yearOf(site.first) === yearOf(site.last) ? [site.first, site.last].map(monthOf) : [0, 11];
  const rows = countFrom(first, last).map((month) => {
    const days = countFrom(1, 31).map((date) => `${year}-${twoDigits(month + 1)}-${twoDigits(date)}`);
    const cells = days.map((day) => dayCell(day, outlines.get(day)?.state));
    return element("div", { "data-month": month }, element("b", {}, MONTHS[month]), ...cells);
  });
  const dates = countFrom(1, 31).map((date) => element("small", {}, date === 1 || date % 5 === 0 ? String(date) : ""));
  byId("calendar").replaceChildren(element("div", {}, element("b"), ...dates), ...rows);
}

function dayCell(day, state) {
  const date = { "data-date": isDay(day) ? Number(day.slice(8)) : "" };
  if (!state) return element("span", date);
  const label = `${day}: ${state}`;
  const attributes = { type: "button", "data-day": day, "data-state": state, title: label, "aria-label": label };
  return element("button", { ...attributes, ...date }, STATES[state].sign);
}

// The whole calendar is one stop of the Tab key.
function markDay(day, takesFocus) {
  const cells = [...byId("calendar").querySelectorAll("button")];
  const stop = cells.find((cell) => cell.dataset.day === day) ?? cells[0];
  for (const cell of cells) {
    cell.tabIndex = cell === stop ? 0 : -1;
    cell.setAttribute("aria-current", cell.dataset.day === day ? "date" : "false");
  }
  for (const row of byId("calendar").children) row.classList.toggle("is-current", row.dataset.month === `${monthOf(day)}`);
  if (takesFocus) stop?.focus({ preventScroll: true });
}

function stateRow(store, entry) {
  const note = [entry?.note, entry?.fault].filter(Boolean).join(" · ");
  const state = entry ? [stateSign(entry.state), entry.state] : ["none"];
  return element("tr", {}, element("th", { scope: "row" }, store.name), element("td", {}, ...state), element("td", {}, note));
}
