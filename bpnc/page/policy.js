// The policy of one decision. Its tables have a row for each situation, and in that a cell for each option.

import { isBetter } from "./expected.js";

export class Policy {
  // `options` is the factor that the decision is chosen from. Only the cells that are `allowed` may be chosen.
  constructor(numbers, decision, options, allowed = null) {
    this.decision = decision;
    this.options = options;
    this.width = decision.variable.states.length;
    this.needed = decision.situation;
    this.hasTies = false;
    this.isImplied = allowed !== null;
    this.unknownBoxes = []; // those of the findings that come after the decision
    this.best = new Uint8Array(options.chance.length);
    for (const row of this.rows()) {
      let cells = this.cellsOf(row);
      if (allowed && cells.some((cell) => allowed[cell])) cells = cells.filter((cell) => allowed[cell]);
      const possible = cells.filter((cell) => options.chance[cell] > 0);
      if (possible.length) {
        const top = possible.reduce((leader, cell) => (isBetter(numbers, options, cell, leader) ? cell : leader));
        cells = possible.filter((cell) => cell === top || !isBetter(numbers, options, top, cell));
        if (cells.length > 1) this.hasTies = true;
      }
      for (const cell of cells) this.best[cell] = 1;
    }
  }

  // The first cell of each row.
  *rows() {
    for (let row = 0; row < this.best.length; row += this.width) yield row;
  }

  cellsOf(row) {
    return this.decision.variable.states.map((_, option) => row + option);
  }

  // Of options that tie, the first.
  choiceIn(row) {
    return this.best.indexOf(1, row) - row;
  }

  table() {
    const table = new Float64Array(this.best.length);
    for (const row of this.rows()) table[row + this.choiceIn(row)] = 1;
    return table;
  }

  // How far the row moves with each state of a variable of the situation.
  strideOf(variable) {
    const { situation } = this.decision;
    return situation
      .slice(situation.indexOf(variable) + 1)
      .reduce((cells, { states }) => cells * states.length, this.width);
  }

  // Makes the choice depend on as few variables as will do, as engine/policies.py does, and so breaks ties alike.
  // A variable is not needed if some option is best whatever its state.
  simplify(possibleCells) {
    this.possibleRows = [...this.rows()].filter((row) => this.cellsOf(row).some((cell) => possibleCells[cell]));
    const best = new Uint8Array(this.best.length).fill(1);
    for (const row of this.possibleRows) best.set(this.best.subarray(row, row + this.width), row);
    this.best = best;
    for (const variable of [...this.decision.situation].reverse()) {
      const stride = this.strideOf(variable);
      const throughout = this.best.map((_, cell) => {
        const first = cell - (Math.floor(cell / stride) % variable.states.length) * stride;
        return variable.states.every((_, state) => this.best[first + state * stride]);
      });
      if ([...this.rows()].every((row) => throughout.subarray(row, row + this.width).includes(1))) {
        this.best = throughout;
        this.needed = this.needed.filter((other) => other !== variable);
      }
    }
  }

  // After `simplify`: what to choose in each possible situation, which is given by the states of the `needed` variables.
  rules() {
    const rules = new Map();
    const strides = this.needed.map((variable) => this.strideOf(variable));
    for (const row of this.possibleRows) {
      const when = this.needed.map(({ states }, at) => Math.floor(row / strides[at]) % states.length);
      rules.set(String(when), { when, choice: this.choiceIn(row) });
    }
    return [...rules.values()];
  }
}
