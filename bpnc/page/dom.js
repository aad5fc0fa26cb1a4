// Making and changing elements. A name from the model only ever goes in as text.

export const byId = (id) => document.getElementById(id);

export function element(parent, tag, className = "", text = "") {
  const made = parent.appendChild(document.createElement(tag));
  if (className) made.className = className;
  made.textContent = text;
  return made;
}

export function shape(svg, tag) {
  return svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
}

// Text that stays the same is left alone, so that the browser does not lay it out again.
export function write(holder, text) {
  if (holder.textContent !== text) holder.textContent = text;
}

// Sets one of the data attributes that scripts read, or removes it if there is no value.
export function publish(holder, key, value) {
  if (value === null || value === undefined) delete holder.dataset[key];
  else holder.dataset[key] = value;
}

export function position(holder, [x, y, width, height]) {
  Object.assign(holder.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
}

// Redraws some buttons. If one had the focus, it goes to the button with the same `value`, or else to the one that
// has taken its place, or else to the `fallback`.
export function keepingFocus(holder, fallback, redraw) {
  const buttons = () => [...holder.querySelectorAll("button:not([hidden])")];
  const focused = document.activeElement;
  const place = buttons().indexOf(focused);
  redraw();
  if (place < 0) return;
  const now = buttons();
  const heir = now.find((button) => button.value === focused.value) ?? now[place] ?? now.at(-1) ?? fallback;
  heir.focus({ preventScroll: true });
}
