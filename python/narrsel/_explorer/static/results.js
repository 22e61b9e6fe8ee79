// The table and the figures. Whatever comes from the server is set as text, never as markup.

const byId = (id) => document.getElementById(id);
const drawings = {};
const fixed = (value) => (value == null ? "-" : value.toFixed(4));

function estimates(answer) {
  const { shares, ...summary } = answer.summary;
  const figures = ["anchor_distance", "anchor_variance", "turnover"];
  return new Map([
    ...answer.types.map((label) => [`share of ${label}`, shares[label]]),
    ...figures.map((name) => [name.replace("_", " "), summary[name]]),
  ]);
}

function addRow(section, texts, allHeaders) {
  const row = section.insertRow();
  texts.forEach((text, index) => {
    const cell = row.appendChild(document.createElement(allHeaders || index === 0 ? "th" : "td"));
    cell.textContent = text;
  });
}

export function showTable(answer, pinned) {
  const [table, now, then] = [byId("table"), estimates(answer), pinned ? estimates(pinned) : new Map()];
  table.replaceChildren();
  addRow(table.createTHead(), ["figure", "mean", "sd", ...(pinned ? ["pinned", "difference"] : [])], true);
  const body = table.createTBody();
  for (const name of new Set([...now.keys(), ...then.keys()])) {
    const [mean, before] = [now.get(name)?.mean, then.get(name)?.mean];
    const comparison = pinned ? [fixed(before), fixed(mean == null || before == null ? null : mean - before)] : [];
    addRow(body, [name, fixed(mean), fixed(now.get(name)?.sd), ...comparison]);
  }
}

// A drawing is kept while its specification stays the same, and only its data is swapped.
export async function showFigure(name, { spec, rows }) {
  const key = JSON.stringify(spec);
  const data = structuredClone(rows);
  if (drawings[name]?.key === key) {
    return drawings[name].view.data("rows", data).resize().runAsync();
  }
  drawings[name]?.view.finalize();
  const options = { actions: false, renderer: "svg" };
  const { view } = await vegaEmbed(byId(`${name}-chart`), { ...spec, datasets: { rows: data } }, options);
  drawings[name] = { key, view };
}

export function download(name, address) {
  Object.assign(document.createElement("a"), { download: name, href: address }).click();
}

export async function downloadFigure(name, format) {
  if (drawings[name]) download(`${name}.${format}`, await drawings[name].view.toImageURL(format, format === "png" ? 3 : 1));
}
