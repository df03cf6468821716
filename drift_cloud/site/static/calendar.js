// How each day ended: a year of one store, and one day of every store.
"use strict";

// Each has a sign as well as a colour.
const STATES = {
  done: { sign: "", meaning: "done" },
  kept: { sign: "k", meaning: "kept: its inputs have gone" },
  outdated: { sign: "o", meaning: "outdated: it cannot be made again" },
  stale: { sign: "s", meaning: "stale: the next run makes it again" },
  incomplete: { sign: "!", meaning: "incomplete" },
  failed: { sign: "×", meaning: "failed" },
  "no input": { sign: "–", meaning: "no input" },
  "not run": { sign: "·", meaning: "not run" },
};
let calendarShown = "";

function setUpCalendar(change, goTo) {
  const stores = byId("calendar-store");
  for (const { name, faults } of site.stores) {
    stores.append(element("option", { value: name }, faults ? `${name} (${faults} to look at)` : name));
  }
  stores.onchange = () => change({ calendarStore: site.stores[stores.selectedIndex] });
  const years = byId("calendar-year");
  years.append(...countFrom(yearOf(site.first), yearOf(site.last)).map((year) => element("option", {}, String(year))));
  years.onchange = () => goTo(years.value + view.day.slice(4).replace("02-29", "02-28"));
  byId("calendar").onclick = (event) => {
    if (event.target.dataset.day) goTo(event.target.dataset.day);
  };
  byId("calendar").onkeydown = (event) => {
    const months = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!months) return;
    event.preventDefault();
    const date = new Date(view.day);
    date.setUTCMonth(date.getUTCMonth() + months, Math.min(date.getUTCDate(), 28));
    goTo(date.toISOString().slice(0, 10));
  };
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
  const rows = MONTHS.flatMap((name, month) => {
    const days = countFrom(1, 31).map((date) => `${year}-${twoDigits(month + 1)}-${twoDigits(date)}`);
    if (!days.some((day) => outlines.has(day))) return [];
    return [element("span", {}, name), ...days.map((day) => dayCell(day, outlines.get(day)?.state))];
  });
  const dates = countFrom(1, 31).map((date) => element("small", {}, date === 1 || date % 5 === 0 ? String(date) : ""));
  const nothing = element("p", {}, `The site has no day of this store in ${year}.`);
  byId("calendar").replaceChildren(...(rows.length ? [element("span"), ...dates, ...rows] : [nothing]));
  const present = new Set([...outlines.values()].map((outline) => outline.state));
  const items = Object.entries(STATES).filter(([state]) => present.has(state));
  byId("calendar-key").replaceChildren(
    ...items.map(([state, { sign, meaning }]) => element("li", {}, element("i", { "data-state": state }, sign), meaning)),
  );
}

function dayCell(day, state) {
  if (!state) return element("span");
  const label = `${day}: ${state}`;
  const attributes = { type: "button", "data-day": day, "data-state": state, title: label, "aria-label": label };
  return element("button", attributes, STATES[state].sign);
}

// The whole calendar is one stop of the Tab key.
function markDay(day, takesFocus) {
  const cells = [...byId("calendar").querySelectorAll("button")];
  const stop = cells.find((cell) => cell.dataset.day === day) ?? cells[0];
  for (const cell of cells) {
    cell.tabIndex = cell === stop ? 0 : -1;
    cell.setAttribute("aria-current", cell.dataset.day === day ? "date" : "false");
  }
  if (takesFocus) stop?.focus({ preventScroll: true });
}

function stateRow(store, entry) {
  const note = [entry?.note, entry?.fault].filter(Boolean).join(" · ");
  const state = entry ? [element("i", { "data-state": entry.state }, STATES[entry.state].sign), entry.state] : ["none"];
  return element("tr", {}, element("th", { scope: "row" }, store.name), element("td", {}, ...state), element("td", {}, note));
}
