// The numbers of a view, in rows and columns, with their totals, their order and the scale of their colours.
const MOST_CELLS = 20e6;

// One side of a grid: every combination of the elements of its axes, the last varying fastest.
function sideOf(cube, axes) {
  const sizes = axes.map((k) => cube.axes[k].elements.length);
  return {
    axes,
    sizes,
    count: sizes.reduce((a, b) => a * b, 1),
    adds: axes.length > 0 && axes.every((k) => addsOver(cube.axes[k])),
    find: (at) => axes.reduce((flat, k, i) => flat * sizes[i] + at[k], 0),
    place(flat, at) {
      for (let i = axes.length - 1; i >= 0; i--) {
        at[axes[i]] = flat % sizes[i];
        flat = Math.floor(flat / sizes[i]);
      }
      return at;
    },
    labels(flat) {
      return elementsAt(cube, this.place(flat, []), axes);
    },
  };
}

const canAdd = (cube, at) => Boolean(cube.measure(at).totals) && !runAt(at)?.spread;

function shownMeasures({ cube, rows, columns, at }) {
  return [...rows, ...columns].includes(axesOf(cube, "measure")[0]) ? cube.measures : [cube.measure(at)];
}

function showsTotals(view) {
  return view.totals ? view.totals === "yes" : shownMeasures(view).some((measure) => measure.totals === "shown");
}

// Every word must be in some label of the row. A word in quotes must be the whole of one.
function filtered(cube, side, query) {
  let kept = new Uint32Array(side.count).map((_, row) => row);
  const at = [];
  for (const hits of wordTests(query)) {
    const found = side.axes.map((k) => cube.axes[k].elements.map(hits));
    kept = kept.filter((row) => side.place(row, at) && side.axes.some((k, i) => found[i][at[k]]));
  }
  return kept;
}

function reader(view) {
  const { cube } = view;
  const summed = sideOf(cube, view.sums);
  function plain(at) {
    if (!summed.axes.length) return cube.value(at);
    if (!summed.adds || !canAdd(cube, at)) return NaN;
    const point = summed.place(0, [...at]);
    let total = 0;
    do total += cube.value(point);
    while (advance(point, summed.axes, summed.sizes));
    return total;
  }
  if (view.as !== "difference" || !runAxes.length) return plain;
  const first = cube.axes.length - runAxes.length;
  // The difference of two standard deviations is not that of the difference.
  const term = (at) => (runAt(at)?.spread ? NaN : plain(at));
  return (at) => (cube.measure(at).words ? plain(at) : term(at) - term(at.map((i, k) => (k === first ? 0 : i))));
}

// The totals are one more row and one more column. A total that lacks a part is blank.
function addUp(table, cube) {
  const { rows, columns, values, order, width } = table;
  const sizes = new Float64Array(values.length);
  for (const row of order) {
    for (let column = 0; column < columns.count; column++) {
      const value = canAdd(cube, table.at(row, column)) ? values[row * width + column] : NaN;
      for (const total of [row * width + columns.count, rows.count * width + column, values.length - 1]) {
        values[total] += value;
        sizes[total] += Math.abs(value);
      }
    }
  }
  // What is left when large parts cancel lies beyond the figures that the page holds.
  sizes.forEach((size, i) => Math.abs(values[i]) < 1e-10 * size && (values[i] = 0));
}

function shareOut({ rows, columns, values, width }, way) {
  const wholes = values.slice();
  const total = (i) => (way === "row" ? i - (i % width) + columns.count : rows.count * width + (i % width));
  wholes.forEach((value, i) => (values[i] = wholes[total(i)] ? (100 * value) / wholes[total(i)] : NaN));
}

function sortRows({ rows, columns, values, order, width }, view) {
  const label = view.sort.startsWith("label") ? Number(view.sort.slice(5)) : -1;
  if (label >= 0 && label < rows.axes.length) {
    const ranks = ranksOf(view.cube.axes[rows.axes[label]].elements);
    sortBy(order, rows.count, (row) => ranks[rows.place(row, [])[rows.axes[label]]], view.order);
  } else if (view.sort && Number(view.sort) <= columns.count) {
    sortBy(order, rows.count, (row) => values[row * width + Number(view.sort)], view.order);
  }
}

// Null if the view is too large to work out.
function pivot(view) {
  const { cube } = view;
  const [rows, columns] = [sideOf(cube, view.rows), sideOf(cube, view.columns)];
  if (rows.count * columns.count * sideOf(cube, view.sums).count > MOST_CELLS) return null;
  const [width, point, read] = [columns.count + 1, [...view.at], reader(view)];
  const values = new Float64Array((rows.count + 1) * width);
  const addable = shownMeasures(view).some((measure) => measure.totals);
  const table = {
    rows,
    columns,
    values,
    width,
    order: filtered(cube, rows, view.filter),
    at: (row, column) => columns.place(column % columns.count, rows.place(row % rows.count, point)),
    addable: addable && (rows.adds || columns.adds),
    shares: addable && { row: columns.adds, column: rows.adds }[view.as] === true,
    totalRow: addable && rows.adds && showsTotals(view),
    totalColumn: addable && columns.adds && showsTotals(view),
    scales: new Map(),
  };
  for (const row of table.order) {
    for (let column = 0; column < columns.count; column++) values[row * width + column] = read(table.at(row, column));
  }
  if (table.totalRow || table.totalColumn || table.shares) addUp(table, cube);
  if (table.shares) shareOut(table, view.as);
  for (const row of table.order) {
    for (let column = 0; column < columns.count; column++) {
      const scale = scaleKey(cube, table.at(row, column));
      const size = Math.abs(values[row * width + column]);
      if (size < Infinity && size > (table.scales.get(scale) ?? 0)) table.scales.set(scale, size);
    }
  }
  sortRows(table, view);
  return table;
}

// A change is not coloured on the scale of the levels that it comes from.
function scaleKey(cube, at) {
  const measure = cube.measure(at);
  if (cube.entry.kind !== "equation") return measure.scale ?? measure.title;
  const k = cube.axes.length - runAxes.length - 1;
  return ["initial", "final", "baseline", "policy"].includes(cube.axes[k].elements[at[k]]) ? "level" : "change";
}

// A result that is no larger than its estimated error says nothing, not even its sign.
function isNoise(cube, at, value) {
  const measure = cube.measure(at);
  return Math.abs(value) < (measure.noise ?? 0) || (measure.scale === "result" && Math.abs(value) <= cube.error(at));
}
