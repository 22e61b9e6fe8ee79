// The form. Each setting has one named field, which holds its text; sliders and lists only edit that text.

export const form = document.getElementById("controls");
const fields = [...form.querySelectorAll("[name]")];
const byId = (id) => document.getElementById(id);
const typeBoxes = [...byId("type-choices").querySelectorAll("input")];

const nameOf = (component) => component.split("(")[0].trim();
// Splits at the commas outside brackets.
const listedTypes = () => (byId("types").value.match(/(?:[^,(]|\([^)]*\)?)+/g) ?? []).map((item) => item.trim());

// The settings that have an effect and are not at their defaults.
export function readSettings() {
  const changed = fields.filter((it) => !it.disabled && it.value.trim() && it.value.trim() !== it.dataset.default);
  return Object.fromEntries(changed.map((field) => [field.name, field.value.trim()]));
}

export function writeSettings(settings) {
  for (const field of fields) field.value = settings[field.name] ?? field.dataset.default;
  followFields();
}

export function showErrors(errors) {
  for (const name of [...fields.map((field) => field.name), "page"]) {
    byId(`${name}-error`).textContent = errors[name] ?? "";
    byId(name)?.setAttribute("aria-invalid", name in errors);
  }
}

// Carries an edit over to the field that it stands for.
export function applyEdit(source) {
  if (source.id === "preset") {
    const { q, runs, seed } = readSettings();
    if (source.value) writeSettings({ q, runs, seed, ...JSON.parse(source.value) });
    return;
  }
  if (source.id === "n-slider") {
    const n = Number((10 ** source.value).toPrecision(2));
    byId("n").value = n < 1e6 ? Math.round(n) : n.toExponential().replace("+", "");
  } else if (source.type === "range") {
    byId(source.id.replace("-slider", "")).value = source.value;
  } else if (source.id === "law-choice") {
    byId("law").value = source.value;
  } else if (source.type === "checkbox") {
    const others = listedTypes().filter((type) => nameOf(type) !== source.value);
    if (others.length || source.checked) byId("types").value = source.checked ? [...others, source.value] : others;
  }
  if (!["q", "runs", "seed"].includes(source.id.replace("-slider", ""))) byId("preset").value = "";
  followFields(source);
}

function followFields(edited) {
  const [law, isNetlogo] = [byId("law").value, byId("conventions").value === "netlogo"];
  byId("law-choice").value = nameOf(law);
  for (const box of typeBoxes) box.checked = listedTypes().some((type) => nameOf(type) === box.value);
  for (const name of ["entrant_types", "initial_weights", "entrant_weights"]) byId(name).disabled = isNetlogo;
  byId("delta").disabled = law.trim() !== "self-fulfilling";
  byId("mutation").disabled = isNetlogo || byId("entrant_types").value !== "inherited";
  for (const field of fields) {
    const slider = byId(`${field.name}-slider`);
    if (!slider) continue;
    slider.disabled = field.disabled;
    slider.setAttribute("aria-valuetext", field.value);
    const position = field.name === "n" ? Math.log10(field.value) : Number(field.value);
    if (slider !== edited && Number.isFinite(position)) slider.value = position;
  }
}
