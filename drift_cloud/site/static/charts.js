// The time series under the map. A day with no value is a gap, never a zero.
"use strict";

const CHART = { height: 150, left: 38, right: 10, top: 8, bottom: 22 };
let chartsShown = { signature: "", charts: [] };

// The first of the two years in view. It stays while they hold the day, so that a click never moves the axis.
let chartYear = null;

// Returns the function that shows them. They are drawn anew only if their stores, period or width have changed.
async function prepareCharts(view) {
  const { hemisphere } = view.first.layer?.store ?? site.stores[0];
  const stores = site.stores.filter((store) => store.hemisphere === hemisphere && store.series.length);
  // Two years unless more are asked for, so that the first page is no larger for a long record.
  const isInView = [chartYear, chartYear + 1].includes(yearOf(view.day));
  const year = isInView ? chartYear : Math.max(yearOf(view.day) - 1, yearOf(site.first));
  const first = view.hasAllYears ? site.first : clamp(`${year}-01-01`, site.first, site.last);
  const last = view.hasAllYears ? site.last : clamp(`${year + 1}-12-31`, site.first, site.last);
  const outlines = await Promise.all(stores.map((store) => outlinesOf(store, countFrom(yearOf(first), yearOf(last)))));
  return () => {
    chartYear = year;
    byId("charts").parentElement.classList.toggle("is-empty", !stores.length);
    const signature = [hemisphere, first, last, byId("charts").clientWidth].join();
    if (signature !== chartsShown.signature) {
      const days = countFrom(dayNumber(first), dayNumber(last)).map(dayOf);
      byId("charts").replaceChildren();
      const charts = stores.flatMap((store, index) =>
        store.series.map((series) => {
          const values = days.map((day) => outlines[index].get(day)?.series?.[series.name]);
          return addChart(store, series, days, values);
        }),
      );
      chartsShown = { signature, charts };
    }
    for (const mark of chartsShown.charts) mark(view.day);
  };
}

function clearCharts() {
  chartsShown = { signature: "", charts: [] };
  byId("charts").replaceChildren(element("p", { class: "quiet" }, "The series of these years could not be loaded."));
}

// Returns the function that marks a day on it.
function addChart(store, series, days, values) {
  const title = `${series.title} (${series.units})`;
  const source = element("span", { class: "quiet" }, store.isSimulated ? `${store.label}, simulated` : store.label);
  const key = element("ul", { class: "swatches" });
  const figure = element("figure", { class: "chart", "data-series": series.name });
  figure.append(element("figcaption", {}, element("b", {}, title), " ", source));
  byId("charts").append(figure);

  const width = figure.clientWidth;
  const sum = (parts) => parts.reduce((total, value) => total + value, 0);
  const greatest = values.reduce((most, parts) => Math.max(most, sum(parts ?? [])), 0) || 1;
  const step = series.units === "%" ? 25 : roundStep(greatest, 4);
  const highest = series.units === "%" ? 100 : step * Math.ceil(greatest / step);
  const dayWidth = (width - CHART.left - CHART.right) / days.length;
  // Of a day's beginning.
  const x = (index) => CHART.left + index * dayWidth;
  const y = (value) => CHART.top + (1 - value / highest) * (CHART.height - CHART.top - CHART.bottom);
  const cursor = shape("line", { class: "cursor", y1: CHART.top, y2: y(0) });
  const picture = shape("svg", { width, height: CHART.height, role: "img", "aria-label": title });
  picture.append(...valueAxis(step, highest, x(0), x(days.length), y), ...timeAxis(days, x, width));
  picture.append(...(series.parts.length > 1 ? stack(series, values, x, y) : [line(series, values, x, y)]), cursor);
  picture.onclick = (event) => {
    const index = Math.floor((event.clientX - picture.getBoundingClientRect().left - CHART.left) / dayWidth);
    goToMap(days[clamp(index, 0, days.length - 1)]);
  };
  figure.append(picture, key, element("p", { class: "quiet" }, series.remark ?? ""));

  const isUsed = series.parts.map((_, part) => values.some((parts) => parts?.[part] > 0));
  return (day) => {
    const index = days.indexOf(day);
    cursor.setAttribute("x1", x(index + 0.5));
    cursor.setAttribute("x2", x(index + 0.5));
    const items = series.parts.map(({ colour }, part) => swatch(colour, partText(series, part, values[index])));
    key.replaceChildren(element("li", {}, element("b", {}, day)), ...items.filter((_, part) => isUsed[part]));
  };
}

// A day of age has a value only for the classes that the record has reached, and the last holds all older ice.
function partText(series, part, values) {
  const { label } = series.parts[part];
  if (!values) return `${label}: no value`;
  if (part >= values.length) return `${label}: not reached`;
  return `${label}${series.isOpenEnded && part === values.length - 1 ? "+" : ""}: ${Number(values[part].toPrecision(3))}`;
}

function valueAxis(step, highest, left, right, y) {
  return countFrom(0, Math.round(highest / step)).flatMap((index) => [
    shape("line", { class: "rule", x1: left, x2: right, y1: y(index * step), y2: y(index * step) }),
    shape("text", { x: left - 5, y: y(index * step) + 4, "text-anchor": "end" }, roundText(index * step)),
  ]);
}

// Days, months or years, whichever are few enough to have room.
function timeAxis(days, x, width) {
  const room = Math.max(Math.floor(width / 80), 3);
  const dated = (day) => `${Number(day.slice(8))} ${MONTHS[monthOf(day)]}`;
  const choices = [
    [() => true, dated],
    [(day) => ["01", "08", "15", "22"].includes(day.slice(8)), dated],
    [(day) => ["01", "15"].includes(day.slice(8)), dated],
    ...[1, 3, 6].map((count) => [
      (day) => day.endsWith("-01") && monthOf(day) % count === 0,
      (day) => `${MONTHS[monthOf(day)]} ${yearOf(day)}`,
    ]),
    ...[1, 2, 5, 10, 50].map((count) => [(day) => day.endsWith("-01-01") && yearOf(day) % count === 0, yearOf]),
  ];
  const [isTick, label] = choices.find(([test]) => days.filter(test).length <= room) ?? choices.at(-1);
  const base = CHART.height - CHART.bottom;
  return days.flatMap((day, index) => {
    if (!isTick(day)) return [];
    const middle = x(index + 0.5);
    return [
      shape("line", { class: "tick", x1: middle, x2: middle, y1: base, y2: base + 4 }),
      shape("text", { x: clamp(middle, 28, width - 28), y: base + 17, "text-anchor": "middle" }, String(label(day))),
    ];
  });
}

// The stretches of days that have values, as lists of their indices.
function runsOf(values) {
  const runs = [];
  values.forEach((parts, index) => {
    if (!parts) return;
    if (!values[index - 1]) runs.push([]);
    runs.at(-1).push(index);
  });
  return runs;
}

const pointText = (x, y) => `${x.toFixed(2)} ${y.toFixed(1)}`;

function line(series, values, x, y) {
  // The closing h0 gives a lone day a dot.
  const pieces = runsOf(values).map((run) => `M${run.map((day) => pointText(x(day + 0.5), y(values[day][0])))}h0`);
  return shape("path", { class: "line", d: pieces.join(""), stroke: series.parts[0].colour });
}

function stack(series, values, x, y) {
  const order = series.parts.map((_, part) => part);
  if (series.isReversed) order.reverse();
  const height = (day, count) => order.slice(0, count).reduce((total, part) => total + (values[day][part] ?? 0), 0);
  const edge = (run, count) =>
    run.flatMap((day) => [day, day + 1].map((end) => pointText(x(end), y(height(day, count)))));
  return order.map((part, level) => {
    const pieces = runsOf(values).map((run) => `M${[...edge(run, level + 1), ...edge(run, level).reverse()]}Z`);
    return shape("path", { d: pieces.join(""), fill: series.parts[part].colour });
  });
}
