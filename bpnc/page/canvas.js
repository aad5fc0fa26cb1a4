// A drawing that can be panned and zoomed with a pointer, two fingers, the wheel or the keyboard.

import { middleOf } from "./arcs.js";

const DRAG = 5; // pixels that a pointer may move within one click
const PAN = 60;
const LEAST_READABLE = 0.7; // the scale at which the text of a card is 9 pixels high
const COMFORTABLE = 0.85;
const LARGEST_FIT = 1.25;
const CONTROLS = 28; // pixels at the bottom that are kept free for the buttons, besides a drawing's margin
const SCROLLED = 100000; // where the frame's scroll position rests, as in graph.css

// Where to start along one axis, to have `middle` in the middle but show nothing beyond the drawing if that can be.
function startOfView(middle, viewLength, start, length) {
  if (length <= viewLength) return start + (length - viewLength) / 2;
  return Math.min(Math.max(middle - viewLength / 2, start), start + length - viewLength);
}

export class Canvas {
  constructor(frame) {
    this.frame = frame;
    this.sheet = frame.querySelector(".sheet");
    this.bounds = [0, 0, 1, 1];
    this.view = { x: 0, y: 0, scale: 1 };
    this.onMoved = () => {};
    this.onResized = () => this.open();
    this.listen();
    frame.scrollTo(SCROLLED, SCROLLED);
    new ResizeObserver(() => {
      frame.scrollTo(SCROLLED, SCROLLED);
      if (frame.clientWidth) this.onResized();
    }).observe(frame);
  }

  // Once the user has moved the view, it is left as it is when the frame is resized.
  move(x, y, scale = this.view.scale) {
    this.view = { x, y, scale };
    this.sheet.style.transform = `translate(${x}px, ${y}px) scale(${scale})`;
    this.onResized = () => this.onMoved();
    this.onMoved();
  }

  // The place on the sheet that the frame shows.
  inView() {
    const { x, y, scale } = this.view;
    return [-x, -y, this.frame.clientWidth, this.frame.clientHeight].map((length) => length / scale);
  }

  showsAll() {
    const [view, all] = [this.inView(), this.bounds];
    const slack = 30; // about the margin of a drawing
    return [0, 1].every((axis) => {
      return view[axis] < all[axis] + slack && view[axis] + view[axis + 2] > all[axis] + all[axis + 2] - slack;
    });
  }

  scaleToFit() {
    const { clientWidth, clientHeight } = this.frame;
    return (
      Math.min(LARGEST_FIT, clientWidth / this.bounds[2], Math.max(0, clientHeight - CONTROLS) / this.bounds[3]) || 1
    );
  }

  fitsReadably() {
    return this.scaleToFit() >= LEAST_READABLE;
  }

  showAround(place, scale) {
    const lengths = [this.frame.clientWidth / scale, (this.frame.clientHeight - CONTROLS) / scale];
    const [left, top] = middleOf(place).map((middle, axis) =>
      startOfView(middle, lengths[axis], this.bounds[axis], this.bounds[axis + 2]),
    );
    this.move(-left * scale, -top * scale, scale);
  }

  fit() {
    this.showAround(this.bounds, this.scaleToFit());
    this.onResized = () => this.fit();
  }

  // All of the drawing if it can then be read, and otherwise what lies around a place.
  open(place = this.bounds) {
    this.showAround(place, this.fitsReadably() ? this.scaleToFit() : COMFORTABLE);
    this.onResized = () => this.open(place);
  }

  zoom(factor, x = this.frame.clientWidth / 2, y = this.frame.clientHeight / 2) {
    const scale = Math.min(4, Math.max(0.02, this.view.scale * factor));
    const ratio = scale / this.view.scale;
    this.move(x - (x - this.view.x) * ratio, y - (y - this.view.y) * ratio, scale);
  }

  centre(place, scale = Math.max(this.view.scale, COMFORTABLE)) {
    const [x, y] = middleOf(place);
    this.move(this.frame.clientWidth / 2 - x * scale, this.frame.clientHeight / 2 - y * scale, scale);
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
      const other = [...pointers.values()].find((pointer) => pointer !== before);
      const apart = (from) => Math.hypot(from.clientX - other.clientX, from.clientY - other.clientY) || 1;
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
    // The browser scrolls to what gets the focus, or what its own search finds. That becomes a move of the sheet.
    frame.addEventListener("scroll", () => this.absorbScrolling());
    frame.addEventListener("focusin", ({ target }) => {
      if (target === frame || !target.matches(":focus-visible")) return;
      this.absorbScrolling();
      const [seen, all] = [target, frame].map((part) => part.getBoundingClientRect());
      const outside = seen.left < all.left || seen.right > all.right || seen.top < all.top || seen.bottom > all.bottom;
      if (outside || this.view.scale < LEAST_READABLE) {
        const { offsetLeft, offsetTop } = target.closest(".card, .group");
        this.centre([offsetLeft, offsetTop + target.offsetTop, target.offsetWidth, target.offsetHeight]);
      }
    });
  }

  absorbScrolling() {
    const { scrollLeft, scrollTop } = this.frame;
    const [across, down] = [scrollLeft - SCROLLED, scrollTop - SCROLLED];
    if (Math.hypot(across, down) < 2) return; // only rounded to a screen's pixels
    this.frame.scrollTo(SCROLLED, SCROLLED);
    // A frame that is or has just been hidden may have lost its scroll position, which is no move.
    if (scrollLeft || scrollTop) this.move(this.view.x - across, this.view.y - down);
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
