// The list of variables, and the cards of those that are pinned, which stay in sight wherever the graph is moved.

import { Card, titleOf } from "./cards.js";
import { byId, element } from "./dom.js";

export class Pins {
  constructor(variables, actions) {
    this.actions = actions;
    this.cards = new Map();
    this.entries = new Map();
    const byTitle = new Intl.Collator("en", { numeric: true });
    for (const variable of [...variables].sort((one, other) => byTitle.compare(titleOf(one), titleOf(other)))) {
      const entry = element(byId("variables"), "li");
      const name = element(entry, "button", "name", titleOf(variable));
      name.title = `Go to ${variable.name}`;
      name.addEventListener("click", () => actions.reveal(variable));
      const pin = element(entry, "button", "pin", "Pin");
      pin.dataset.pin = variable.name;
      pin.setAttribute("aria-label", `Pin ${titleOf(variable)}`);
      pin.setAttribute("aria-pressed", false);
      pin.addEventListener("click", () => actions.pin(variable));
      this.entries.set(variable, { entry, pin });
    }
  }

  get pinned() {
    return [...this.cards.keys()];
  }

  toggle(variable) {
    if (this.cards.has(variable)) this.remove(variable);
    else this.add(variable);
    this.entries.get(variable).pin.setAttribute("aria-pressed", this.cards.has(variable));
  }

  add(variable) {
    const holder = element(byId("pinned"), "section", "card");
    const { reveal, observe, pin } = this.actions;
    this.cards.set(variable, new Card(holder, variable, { select: reveal, observe }, true));
    const unpin = element(holder, "button", "unpin", "×");
    unpin.setAttribute("aria-label", `Unpin ${titleOf(variable)}`);
    unpin.addEventListener("click", () => pin(variable));
  }

  remove(variable) {
    const { holder } = this.cards.get(variable);
    if (holder.contains(document.activeElement)) {
      const neighbour = holder.nextElementSibling ?? holder.previousElementSibling;
      (neighbour?.querySelector(".unpin") ?? byId("list").querySelector("summary")).focus({ preventScroll: true });
    }
    holder.remove();
    this.cards.delete(variable);
  }

  pinOnly(variables) {
    for (const variable of this.entries.keys()) {
      if (this.cards.has(variable) && !variables.includes(variable)) this.toggle(variable);
    }
    for (const variable of variables) {
      if (!this.cards.has(variable)) this.toggle(variable);
    }
  }

  listOnly(matches) {
    for (const [variable, { entry }] of this.entries) entry.hidden = !matches.has(variable);
  }

  draw(scene) {
    for (const card of this.cards.values()) card.draw(scene);
  }
}
