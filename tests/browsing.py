"""Reading and clicking a page that is open in a browser."""

import json

READ = """() => Object.fromEntries([...document.querySelectorAll("[data-variable]")].map((card) => [
    card.dataset.variable,
    Object.fromEntries([...card.querySelectorAll("[data-state]")].map(({dataset: d}) => [d.state, +d.probability])),
]))"""


def state(page, variable, name):
    return page.locator(f"[data-variable={json.dumps(variable)}] button[data-state={json.dumps(name)}]")
