// Under the grid: the chosen component, the equations that hold it, and the terms of one of them.
let panelTurn = 0;

function chosenLine(view) {
  const { cube, at } = view;
  const name = component(cube.entry.name, elementsAt(cube, at, axesOf(cube, "set")));
  if (cube.entry.kind === "equation") return make("h3", {}, name);
  const [measure, value] = [cube.measure(at), cube.value(at)];
  const rest = elementsAt(cube, at, axesOf(cube, "measure", "scenario", "run"));
  if (cube.exogenous(at) && !measure.words) rest.push("exogenous");
  const text = (measure.words ? measure.words[value] : format(value, measure.figures)) || "no value";
  return make("h3", {}, `${name} = ${text} `, make("span", { className: "note" }, rest.join("; ")));
}

function weightNote({ equation, at }) {
  if (!equation.weight) return null;
  const [name, text, handle] = equation.weight;
  const weight = valueOf(handle, at);
  if (!weight || !Number.isFinite(weight))
    return note(`The weight of ${name} is ${format(weight) || "undefined"}, so the terms cannot be given in its unit.`);
  const what = equation.columns.length > 1 ? " and the subtotals are" : " is";
  return note(`"as ${name}"${what} divided by the weight of ${name} on the left, ${text} = ${format(weight)}.`);
}

function equationParts(view, book, found, redraw) {
  const { equation, at } = found;
  const members = equation.indices.map(([, set]) => book.elements.get(set));
  const point = new Map(equation.indices.map(([index], k) => [index, members[k][at[k]]]));
  const pairs = [...runPairs(view), ...(view.data ? [["data", view.data]] : [])];
  const context = { book, equation, at, point, pairs, opened: (view.opened ??= new Set()) };
  context.open = (row) => (view.opened.add(row), redraw());
  const controls = equation.indices.map(([index], k) => {
    if (found.point.has(index)) return make("span", { className: "bound" }, `${index} = "${point.get(index)}"`);
    const choose = (value) => (view.free.set(index, members[k][value]), redraw());
    return chooser(`index-${index}`, index, elementOptions(members[k], at[k]), String(at[k]), choose);
  });
  const source = [make("pre", { className: "source" }, equation.text)];
  const cell = [...[...point.values()].map((element, k) => [String(k + 1), element]), ...pairs];
  const everywhere = view.cube.entry.kind !== "equation" && equation.rows && at.length > 0;
  source.push(
    note(
      equation.place,
      everywhere && [" ", make("a", { href: address(equation.key, cell) }, "See its terms at every component.")],
    ),
  );
  if (equation.missing || !holdsAt(equation, at)) {
    const links = equation.mentions.map((mention) => [mentionLink(context, mention, point, mention.text), " "]);
    const why = equation.missing ?? `The conditions of ${equation.name} leave out this component.`;
    return [controls, [caution(why), ...source, make("p", {}, links.flat())]];
  }
  if (equation.linear && runAt(view.at).updated !== undefined) {
    const options = [
      ["", book.sides[0]],
      ["updated", book.sides[1]],
    ];
    controls.push(chooser("data", "Coefficients", options, view.data, (value) => ((view.data = value), redraw(true))));
  }
  const table = termTable(context);
  controls.push(copyButton("copy-terms", table.text));
  return [controls, [table.node, weightNote(context), note(equation.note), ...source]];
}

async function candidates(view, book) {
  const { cube, at } = view;
  const axes = axesOf(cube, "set");
  if (cube.entry.kind !== "equation") {
    return equationsOf(
      book,
      cube.entry,
      axes.map((k) => cube.axes[k].name),
      elementsAt(cube, at, axes),
      view.free,
    );
  }
  const equation = book.equations.find((one) => one.key === cube.entry.key);
  const point = new Map(equation?.indices.map(([index], k) => [index, cube.axes[k].elements[at[k]]]));
  return equation ? [{ equation, point, at: at.slice(0, axes.length), mentioned: true }] : [];
}

// `reopen` makes the whole view again, as a grid of terms needs when the data change.
async function drawPanel(view, reopen) {
  const turn = ++panelTurn;
  const { entry } = view.cube;
  const book = await bookOf(runAt(view.at), view.data);
  const all = await candidates(view, book);
  const empty = view.cube.axes.some((axis) => axis.kind === "set" && !axis.elements.length);
  const found = all.find((one) => one.equation.name === view.equation) ?? all[0];
  await loadTerms(found?.equation ?? {});
  if (turn !== panelTurn) return;
  const redraw = (anew) => (remember(view), anew && entry.kind === "equation" ? reopen() : drawPanel(view, reopen));
  const parts = [chosenLine(view), entry.source && make("pre", { className: "source" }, entry.source)];
  if (empty) {
    parts.splice(
      0,
      1,
      note("It has no components: one of its sets is empty."),
      found && make("pre", { className: "source" }, found.equation.text),
    );
  } else if (!found) {
    parts.push(
      book.missing ? caution(book.missing) : note(`No equation in this page has this component of ${entry.name}.`),
    );
  } else {
    const [controls, rest] = equationParts(view, book, found, redraw);
    const options = all.map(({ equation }) => [
      equation.name,
      [equation.name, equation.label].filter(Boolean).join(": "),
    ]);
    const label = all.length > 1 ? `Equation (${all.length})` : "Equation";
    const menu = chooser("equation", label, options, found.equation.name, (name) => ((view.equation = name), redraw()));
    parts.push(make("div", { className: "controls" }, entry.kind !== "equation" && menu, controls));
    if (!found.mentioned && entry.kind === "variable")
      parts.push(note(`${found.equation.name} is named for ${entry.name}, which is not in it.`));
    if (view.cube.exogenous(view.at)) parts.push(note("This component is exogenous, so no equation determines it."));
    parts.push(...rest);
  }
  refill(byId("panel"), parts);
  byId("panel").ariaBusy = "false";
}
