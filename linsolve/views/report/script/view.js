// A view is all that the reader chose: a cube, a cell, the rows, the columns and the order. The address holds it.
const OPTIONS = ["as", "totals", "decimals", "filter", "sort", "order", "equation", "data"];
const FEW_MEASURES = 12;

// The run stays the same from one variable to the next.
const lastRun = new Map(runAxes.map((axis, k) => [axis.id, data.start[k]]));

function address(key, pairs = []) {
  return `#${new URLSearchParams([["show", key], ...pairs])}`;
}

function usualLayout(cube) {
  const many = (...kinds) =>
    axesOf(cube, ...kinds).filter((k) => cube.axes[k].elements.length > 1 && !cube.axes[k].pinned);
  const [sets, measure] = [axesOf(cube, "set"), axesOf(cube, "measure")];
  const compared = many("run", "scenario").slice(-1);
  if (compared.length) {
    // The sd of a sensitivity analysis or a long sweep reads better down the page, if there is nothing else to put there.
    return sets.length ? { rows: sets, columns: compared } : { rows: compared, columns: measure };
  }
  if (!sets.length) return { rows: measure, columns: many("case") };
  if (cube.entry.kind === "equation") return { rows: sets, columns: measure };
  const wide = many("set");
  if (wide.length > 1) return { rows: [wide.at(-2)], columns: [wide.at(-1)] };
  return { rows: wide.length ? wide : sets, columns: cube.measures.length <= FEW_MEASURES ? measure : [] };
}

function usualPlace(cube, k) {
  const { kind, elements } = cube.axes[k];
  if (kind === "set") return cube.peak[k];
  if (kind === "case") return elements.indexOf("change");
  // Runs mostly start from the same data, so only the values after them tell them apart.
  return kind === "measure" && cube.entry.kind === "coefficient" && runAxes.length ? elements.indexOf("after") : 0;
}

// The run that the reader last saw may lack this array, as a cumulative one lacks coefficients. The nearest that has it
// differs on the fewest axes. Returns the axes that were moved, with their new elements.
function moveToValues(view) {
  const { cube, at } = view;
  if (!cube.holds || cube.holds(at)) return new Map();
  const first = at.length - runAxes.length;
  const places = data.runs.map((run) => [...at.slice(0, first), ...runAxes.map((a, k) => a.elements.indexOf(run.at[k]))]);
  const distance = (place) => place.filter((i, k) => i !== at[k]).length;
  view.at = places.filter(cube.holds).sort((a, b) => distance(a) - distance(b))[0] ?? at;
  return new Map(runPairs(view).filter((_, k) => view.at[first + k] !== at[first + k]));
}

async function readView(hash) {
  const asked = new URLSearchParams(hash.slice(1));
  const entry = entryOf(asked.get("show"));
  if (!entry) return null;
  const runIsNamed = runAxes.some((axis) => asked.has(axis.id));
  for (const [id, element] of lastRun) if (!asked.has(id)) asked.set(id, element);
  const run = runAt(runAxes.map((axis) => Math.max(0, positionOf(axis.elements, asked.get(axis.id)))));
  const cube = await (entry.kind === "equation" ? equationCube(entry, run, asked.get("data")) : sheetCube(entry));
  const view = { cube, ...usualLayout(cube), sums: [], notes: [], free: new Map(), placed: false };
  view.at = cube.axes.map((axis, k) => {
    const found = positionOf(axis.elements, asked.get(axis.id));
    if (asked.has(axis.id) && found < 0 && axis.elements.length) {
      view.notes.push(
        `The page has no "${asked.get(axis.id)}" in ${axis.kind === "set" ? axis.name : `the ${axis.id}s`} of ${entry.name}.`,
      );
    }
    view.placed ||= found >= 0 && axis.kind === "set";
    return found >= 0 ? found : Math.max(0, usualPlace(cube, k) ?? 0);
  });
  view.moved = runIsNamed ? new Map() : moveToValues(view);
  if (asked.has("rows")) {
    const free = new Map(cube.axes.map((axis, k) => [axis.pinned ? null : axis.id, k]));
    for (const role of ["rows", "columns", "sums"]) {
      view[role] = [];
      for (const id of (asked.get(role) ?? "").split(" ")) {
        if (free.has(id) && (role !== "sums" || cube.axes[free.get(id)].kind === "set")) view[role].push(free.get(id));
        free.delete(id);
      }
    }
  }
  for (const name of OPTIONS) view[name] = asked.get(name) ?? "";
  for (const [name, element] of asked) if (name.startsWith("index.")) view.free.set(name.slice(6), element);
  return view;
}

function runPairs({ cube, at }) {
  return axesOf(cube, "run").map((k) => [cube.axes[k].id, cube.axes[k].elements[at[k]]]);
}

function addressOf(view) {
  const { axes, entry } = view.cube;
  return address(entry.key, [
    ...axes.flatMap((axis, k) => (axis.elements.length ? [[axis.id, axis.elements[view.at[k]]]] : [])),
    ...["rows", "columns", "sums"].map((role) => [role, view[role].map((k) => axes[k].id).join(" ")]),
    ...OPTIONS.filter((name) => view[name]).map((name) => [name, view[name]]),
    ...[...view.free].map(([index, element]) => [`index.${index}`, element]),
  ]);
}

// Only going to another variable or equation is a step for the Back button.
function remember(view) {
  for (const [id, element] of runPairs(view)) if (view.moved.get(id) !== element) lastRun.set(id, element);
  try {
    history.replaceState(null, "", addressOf(view));
  } catch {
    // Safari refuses more than a few changes a second. The next one will do.
  }
}
