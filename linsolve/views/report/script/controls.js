// The menus above a grid, and the line that says what its numbers are.
const ROLES = { rows: "↓ rows", columns: "→ columns", sums: "Σ sum" };
const roleOf = (view, k) => Object.keys(ROLES).find((role) => view[role].includes(k));

function axisChooser(view, k, change) {
  const axis = view.cube.axes[k];
  const sums = roleOf(view, k) === "sums" || (addsOver(axis) && shownMeasures(view).some((one) => one.totals));
  const roles = axis.pinned ? [] : Object.entries(ROLES).filter(([role]) => role !== "sums" || sums);
  function choose(value) {
    const changed = { at: view.at.map((i, j) => (j === k && !(value in ROLES) ? Number(value) : i)) };
    for (const role of Object.keys(ROLES)) {
      changed[role] = [...view[role].filter((j) => j !== k), ...(role === value ? [k] : [])];
    }
    change(roleOf(view, k) || value in ROLES ? { ...changed, sort: "", order: "", filter: "" } : changed);
  }
  const options = [...roles, ["only", elementOptions(axis.elements, view.at[k])]];
  const name = axis.kind === "set" ? axisName(view.cube, k) : axis.name[0].toUpperCase() + axis.name.slice(1);
  return chooser(`axis-${axis.id}`, name, options, roleOf(view, k) ?? String(view.at[k]), choose);
}

function axisControls(view, change) {
  const { cube } = view;
  const order = [...axesOf(cube, "set", "scenario"), ...axesOf(cube, "run"), ...axesOf(cube, "measure", "case")];
  const wanted = order.filter((k) => cube.axes[k].kind === "set" || cube.axes[k].elements.length > 1);
  const onclick = () => change({ rows: view.columns, columns: view.rows, sort: "", order: "", filter: "" });
  return [
    ...wanted.map((k) => axisChooser(view, k, change)),
    make("button", { id: "transpose", onclick }, "Transpose"),
  ];
}

function tableControls(view, table, change) {
  const ways = [["", "values"]];
  if (runAxes.length && view.cube.entry.kind !== "equation")
    ways.push(["difference", `less ${runAxes[0].elements[0]}`]);
  if (table.addable && table.columns.adds) ways.push(["row", "% of the row"]);
  if (table.addable && table.rows.adds) ways.push(["column", "% of the column"]);
  const way = ways.some(([key]) => key === view.as) ? view.as : "";
  const decimals = [["", "automatic"], ...range(7).map((n) => [String(n), String(n)]), ["all", "6 figures"]];
  const totals = make("input", { id: "totals", type: "checkbox", checked: showsTotals(view) });
  totals.onchange = () => change({ totals: totals.checked ? "yes" : "no" });
  return [
    ways.length > 1 && chooser("as", "As", ways, way, (as) => change({ as })),
    chooser("decimals", "Decimals", decimals, view.decimals, (value) => change({ decimals: value })),
    table.addable && make("label", {}, totals, make("span", {}, "Totals")),
    copyButton("copy", () => gridText(view, table)),
  ];
}

// A slice, a sum or a subtotal must never be taken for the whole.
function captionOf(view, table) {
  const { cube, at } = view;
  const parts = axesOf(cube, "measure", "case", "run", "scenario", "set")
    .sort((a, b) => (cube.axes[a].kind === "set") - (cube.axes[b].kind === "set"))
    .map((k) => {
      const [role, axis] = [roleOf(view, k), cube.axes[k]];
      if (role) return role === "sums" && `summed over ${axisName(cube, k)}`;
      const element = axis.elements[at[k]];
      if (axis.kind === "set") return `${axisName(cube, k)} = "${element}"`;
      if (element.startsWith("[") && axis.kind === "measure" && cube.entry.kind === "variable") {
        return `${cube.measures[0].title} due to the subtotal ${element}`;
      }
      return axis.id === "run" || axis.id === "scenario" ? `${axis.name} ${element}` : element;
    });
  const across = view.columns.filter((k) => cube.axes[k].kind === "set").map((k) => axisName(cube, k));
  if (view.as === "difference" && runAxes.length) {
    const caveat = runAxes.length > 1 ? ", which is not the deviation: that is under Form" : "";
    parts.push(`less the same number in ${runAxes[0].elements[0]}${caveat}`);
  }
  if (table.shares) parts.push(`as % of the ${view.as}'s total`);
  if (across.length) parts.push(`${across.join(" and ")} across`);
  return parts.filter(Boolean).join("; ");
}
