// A drawing that can be panned and zoomed with a pointer, two fingers, the wheel or the keyboard.

const DRAG = 5; // pixels that a pointer may move within one click
const PAN = 60;

export function element(parent, tag, className = "", text = "") {
  const made = parent.appendChild(document.createElement(tag));
  if (className) made.className = className;
  made.textContent = text;
  return made;
}

function shape(svg, tag) {
  return svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
}

export class Canvas {
  constructor(frame, { bounds, arcs }) {
    this.frame = frame;
    this.bounds = bounds;
    this.sheet = frame.querySelector(".sheet");
    this.view = { x: 0, y: 0, scale: 1 };
    this.moved = false;
    const svg = frame.querySelector("svg");
    this.arcs = arcs.map(({ path, ends, dashed, strength }) => {
      const line = shape(svg, "path");
      line.setAttribute("d", path);
      line.classList.toggle("dashed", dashed);
      if (strength) line.style.setProperty("--strength", strength.share);
      return { line, ends };
    });
    // The labels come last, so that no arc is drawn over one.
    for (const { strength } of arcs.filter((arc) => arc.strength)) {
      const label = shape(svg, "text");
      label.setAttribute("transform", `translate(${strength.place})`);
      label.textContent = strength.text;
    }
    this.listen();
    new ResizeObserver(() => this.moved || this.fit()).observe(frame);
  }

  card([x, y, width, height], className) {
    const card = element(this.sheet, "section", `card ${className}`);
    Object.assign(card.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
    return card;
  }

  move(x, y, scale = this.view.scale) {
    this.view = { x, y, scale };
    this.moved = true;
    this.sheet.style.transform = `translate(${x}px, ${y}px) scale(${scale})`;
  }

  fit() {
    const [left, top, width, height] = this.bounds;
    const { clientWidth, clientHeight } = this.frame;
    const scale = Math.min(1.25, clientWidth / width, clientHeight / height) || 1;
    this.move(clientWidth / 2 - (left + width / 2) * scale, clientHeight / 2 - (top + height / 2) * scale, scale);
    this.moved = false;
  }

  zoom(factor, x = this.frame.clientWidth / 2, y = this.frame.clientHeight / 2) {
    const scale = Math.min(4, Math.max(0.02, this.view.scale * factor));
    const ratio = scale / this.view.scale;
    this.move(x - (x - this.view.x) * ratio, y - (y - this.view.y) * ratio, scale);
  }

  centre(card) {
    const scale = Math.max(this.view.scale, 0.9);
    const x = this.frame.clientWidth / 2 - (card.offsetLeft + card.offsetWidth / 2) * scale;
    this.move(x, this.frame.clientHeight / 2 - (card.offsetTop + card.offsetHeight / 2) * scale, scale);
  }

  zoomAt(factor, x, y) {
    const { left, top } = this.frame.getBoundingClientRect();
    this.zoom(factor, x - left, y - top);
  }

  listen() {
    const { frame } = this;
    const pointers = new Map();
    let travelled = 0;
    frame.addEventListener("pointerdown", (event) => {
      pointers.set(event.pointerId, event);
      travelled = 0;
    });
    window.addEventListener("pointermove", (now) => {
      const before = pointers.get(now.pointerId);
      if (!before) return;
      const [dx, dy] = [now.clientX - before.clientX, now.clientY - before.clientY];
      const other = [...pointers.values()].find((own) => own !== before);
      const apart = (own) => Math.hypot(own.clientX - other.clientX, own.clientY - other.clientY) || 1;
      pointers.set(now.pointerId, now);
      travelled += Math.hypot(dx, dy);
      if (other) this.zoomAt(apart(now) / apart(before), other.clientX, other.clientY);
      else if (travelled > DRAG) this.move(this.view.x + dx, this.view.y + dy);
    });
    for (const type of ["pointerup", "pointercancel"]) {
      window.addEventListener(type, (event) => pointers.delete(event.pointerId));
    }
    frame.addEventListener("click", (event) => event.detail && travelled > DRAG && event.stopPropagation(), true);
    frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomAt(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.0015)), event.clientX, event.clientY);
    });
    frame.addEventListener("focusin", ({ target }) => {
      const [own, all] = [target, frame].map((part) => part.getBoundingClientRect());
      const outside = own.left < all.left || own.right > all.right || own.top < all.top || own.bottom > all.bottom;
      if (target !== frame && target.matches(":focus-visible") && (outside || this.view.scale < 0.6)) {
        this.centre(target.closest(".card"));
      }
    });
  }

  // Whether the key is one of ours.
  press(key) {
    const step = { ArrowLeft: [PAN, 0], ArrowRight: [-PAN, 0], ArrowUp: [0, PAN], ArrowDown: [0, -PAN] }[key];
    const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[key];
    if (step) this.move(this.view.x + step[0], this.view.y + step[1]);
    if (factor) this.zoom(factor);
    if (key === "0") this.fit();
    return Boolean(step || factor || key === "0");
  }
}
