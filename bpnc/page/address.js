// The end of the page's address has the evidence and the pins, as in #Fever=yes&=Flu. No variable has an empty name,
// so a pin cannot be taken for a finding.

export function writeAddress(evidence, pinned) {
  if (location.protocol === "about:") return; // a page inside a notebook has no address of its own
  const findings = [...evidence].map(([variable, state]) => [variable.name, variable.states[state]]);
  const pins = pinned.map((variable) => ["", variable.name]);
  history.replaceState(null, "", `#${new URLSearchParams([...findings, ...pins])}`);
}

// `unknown` has what the model lacks.
export function readAddress(named) {
  const [evidence, pinned, unknown] = [new Map(), [], []];
  for (const [name, value] of new URLSearchParams(location.hash.slice(1))) {
    const state = named.get(name)?.states.indexOf(value) ?? -1;
    if (state >= 0) evidence.set(named.get(name), state);
    else if (!name && named.has(value)) pinned.push(named.get(value));
    else unknown.push(name ? `${name} = ${value}` : value);
  }
  return { evidence, pinned, unknown };
}
