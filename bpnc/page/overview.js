// A small map of a graph that does not fit, with a frame round the part that is in view. A click moves there.

import { shape } from "./dom.js";

const LONGEST_SIDE = 150;

function setPlace(rectangle, [x, y, width, height]) {
  for (const [name, value] of Object.entries({ x, y, width, height })) rectangle.setAttribute(name, value);
}

export class Overview {
  constructor(svg, diagram) {
    this.svg = svg;
    this.diagram = diagram;
    this.marks = new Map([...diagram.cards.keys()].map((name) => [name, shape(svg, "rect")]));
    this.window = shape(svg, "rect");
    this.window.classList.add("window");
    for (const type of ["pointerdown", "pointermove"]) {
      svg.addEventListener(type, (event) => {
        if (!event.buttons) return;
        if (type === "pointerdown") svg.setPointerCapture(event.pointerId);
        if (!svg.hasPointerCapture(event.pointerId)) return;
        const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
        diagram.canvas.centre([x, y, 0, 0], diagram.canvas.view.scale);
      });
    }
  }

  drawCards() {
    const { places, bounds } = this.diagram.arranged;
    const scale = LONGEST_SIDE / Math.max(bounds[2], bounds[3]);
    this.svg.setAttribute("viewBox", bounds.join(" "));
    this.svg.setAttribute("width", Math.round(scale * bounds[2]));
    for (const [name, mark] of this.marks) setPlace(mark, places.get(name) ?? [0, 0, 0, 0]);
  }

  drawWindow() {
    const { canvas } = this.diagram;
    setPlace(this.window, canvas.inView());
    this.svg.classList.toggle("needless", canvas.showsAll());
  }

  markObserved(isObserved) {
    for (const [name, mark] of this.marks) mark.classList.toggle("observed", isObserved(name));
  }
}
