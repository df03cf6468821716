// The part of the grid that a map shows, and what pointing, tapping and dragging on it do.
"use strict";

const LEAST_WIDTH_KM = 600;
const LEAST_DRAG_PIXELS = 5;

// A square: its middle in the grid's km, and its width. A zoom into the other hemisphere leaves a map as it is.
async function frameOf(store, view) {
  const zoom = view.region ? regionOf(view) : view.zoom;
  const middle = zoom && kilometresOf(await placesOf(store), zoom);
  if (middle) return { x: middle[0], y: middle[1], km: zoom.km, isZoomed: true };
  return plainFrame(store, view);
}

function plainFrame(store, view) {
  const [left, right, bottom, top] = plainView(store, view).extent;
  return { x: (left + right) / 2, y: (bottom + top) / 2, km: Math.max(right - left, top - bottom), isZoomed: false };
}

const plainView = (store, view) => store.views[view.isWhole ? "whole" : "polar"];
const regionOf = (view) => view.first.layer.store.regions[view.region];

// Each child of the map's images has the extent that it covers, which may overhang the frame.
function layOut(pane, frame) {
  for (const { style, extent } of pane.querySelector(".images").children) {
    const [left, right, bottom, top] = extent;
    style.left = `${50 + (100 * (left - frame.x)) / frame.km}%`;
    style.top = `${50 - (100 * (top - frame.y)) / frame.km}%`;
    style.width = `${(100 * (right - left)) / frame.km}%`;
    style.height = `${(100 * (top - bottom)) / frame.km}%`;
  }
}

// With the middle at a point in km. Going wider than the first view returns to that.
async function zoomTo(pane, x, y, km) {
  const { store } = pane.shown.layer;
  if (km > 0.9 * plainFrame(store, view).km) return change({ zoom: null, region: null });
  const [left, right, bottom, top] = store.extent;
  const middle = placeAt(await placesOf(store), clamp(x, left, right), clamp(y, bottom, top));
  return change({ zoom: { ...middle, km: Math.max(km, LEAST_WIDTH_KM) }, region: null });
}

function setUpPointer(pane) {
  const map = pane.querySelector(".images");
  let press = null;
  const kilometresAt = (event) => {
    const box = map.getBoundingClientRect();
    const { x, y, km } = pane.shown.frame;
    return [x + km * ((event.clientX - box.left) / box.width - 0.5), y - km * ((event.clientY - box.top) / box.height - 0.5)];
  };
  const placeOf = async (event) => {
    const [kilometres, { store }] = [kilometresAt(event), pane.shown.layer];
    return placeAt(await placesOf(store), ...kilometres);
  };
  const dragged = (event) => {
    const { frame } = pane.shown;
    const [x, y] = kilometresAt(event);
    return { ...frame, x: frame.x + press.x - x, y: frame.y + press.y - y };
  };
  const on = (type, action) => map.addEventListener(type, (event) => pane.shown && action(event)?.catch(showTrouble));

  on("pointerdown", (event) => {
    const [x, y] = kilometresAt(event);
    press = event.button ? null : { x, y, event, isDrag: false };
    if (press) map.setPointerCapture(event.pointerId);
  });
  on("pointermove", async (event) => {
    if (press && pane.shown.frame.isZoomed) {
      press.isDrag ||= Math.hypot(event.clientX - press.event.clientX, event.clientY - press.event.clientY) > LEAST_DRAG_PIXELS;
      if (press.isDrag) return layOut(pane, dragged(event));
    }
    if (event.pointerType !== "mouse") return;
    pane.isPointedAt = true;
    const place = await placeOf(event);
    if (pane.isPointedAt) showReadouts(place);
  });
  on("pointerup", async (event) => {
    if (!press) return;
    const frame = press.isDrag && dragged(event);
    press = null;
    await (frame ? zoomTo(pane, frame.x, frame.y, frame.km) : change({ point: await placeOf(event) }));
  });
  on("pointercancel", () => {
    press = null;
    layOut(pane, pane.shown.frame);
  });
  on("pointerleave", () => {
    pane.isPointedAt = false;
    showReadouts(null);
  });
  on("dblclick", (event) => zoomTo(pane, ...kilometresAt(event), pane.shown.frame.km / 2));
  for (const [name, factor] of [["in", 0.5], ["out", 2]]) {
    pane.querySelector(`.zoom-${name}`).onclick = () => {
      const { frame, pin } = pane.shown;
      // Inwards to the chosen point, if that is in view.
      const isInView = pin && Math.max(Math.abs(pin[0] - frame.x), Math.abs(pin[1] - frame.y)) < frame.km / 2;
      const [x, y] = isInView && factor < 1 ? pin : [frame.x, frame.y];
      zoomTo(pane, x, y, frame.km * factor).catch(showTrouble);
    };
  }
}
