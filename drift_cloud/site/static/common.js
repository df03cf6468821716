// Days and elements. These are plain scripts, because browsers refuse modules on a page opened from a disk.
"use strict";

const DAY_MILLISECONDS = 86400000;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const HEMISPHERES = { nh: "North", sh: "South" };

// A day is text such as 2020-01-31, which sorts as dates do, and is the same in every time zone.
const dayNumber = (day) => Date.parse(day) / DAY_MILLISECONDS;
const dayOf = (number) => new Date(number * DAY_MILLISECONDS).toISOString().slice(0, 10);
const addDays = (day, count) => dayOf(dayNumber(day) + count);
const yearOf = (day) => Number(day.slice(0, 4));
const monthOf = (day) => Number(day.slice(5, 7)) - 1;
const twoDigits = (number) => String(number).padStart(2, "0");

function isDay(text) {
  return /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(dayNumber(text)) && dayOf(dayNumber(text)) === text;
}

// The same date of another month, or that month's last.
function addMonths(day, count) {
  const [year, month, date] = day.split("-").map(Number);
  const last = new Date(Date.UTC(year, month + count, 0));
  last.setUTCDate(Math.min(date, last.getUTCDate()));
  return last.toISOString().slice(0, 10);
}

function clamp(value, least, most) {
  if (value < least) return least;
  return value > most ? most : value;
}

const countFrom = (first, last) => Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
const byId = (id) => document.getElementById(id);

// Text among the children always becomes a text node, so that nothing from a record is ever read as markup.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function showText(node, text) {
  node.textContent = text;
  node.hidden = !text;
}

function swatch(colour, label, kind = "") {
  const patch = element("i", { class: kind });
  patch.style.background = colour;
  return element("li", {}, patch, label);
}

// The least round step that cuts a span into no more than so many parts.
function roundStep(span, parts) {
  const power = 10 ** Math.floor(Math.log10(span / parts));
  return power * [1, 2, 2.5, 5, 10].find((factor) => factor * power * parts >= span * (1 - 1e-9));
}

const roundText = (number) => String(Number(number.toPrecision(4)));
