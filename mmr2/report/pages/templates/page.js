// Everything here is an extra: the page is complete without it.
"use strict";
const SHOW_ALL_UP_TO = 4;

function control(text, field, parent, before) {
  const label = document.createElement("label");
  label.className = "control";
  label.append(text + " ", field);
  parent.insertBefore(label, before);
  return label;
}

function sortKey(cell) {
  const text = cell.textContent;
  if (!cell.classList.contains("n")) return text || null;
  const value = parseFloat(text.replaceAll("−", "-").replaceAll(",", "").replace("inf", "Infinity"));
  return Number.isNaN(value) ? null : value;
}

function sortBy(table, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const collator = new Intl.Collator("en", { numeric: true });
  const rows = Array.from(table.tBodies[0].rows, (row) => [sortKey(row.cells[heading.cellIndex]), row]);
  rows.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null); // missing values always go last
    return sign * (typeof a === "number" ? a - b : collator.compare(a, b));
  });
  table.tBodies[0].append(...rows.map(([, row]) => row));
}

function makeSortable(table) {
  for (const heading of table.tHead.rows[0].cells) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => sortBy(table, heading));
  }
}

function makeSearchable(box) {
  const field = Object.assign(document.createElement("input"), { type: "search" });
  const count = document.createElement("output");
  control("Search", field, box, box.querySelector(".scroll")).append(count);
  field.addEventListener("input", () => {
    const words = field.value.toLowerCase().split(/\s+/).filter(Boolean);
    const rows = Array.from(box.querySelector("tbody").rows);
    for (const row of rows) {
      const text = Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase();
      const plain = text + " " + text.replaceAll(",", "").replaceAll("−", "-");
      row.hidden = !words.every((word) => plain.includes(word));
    }
    count.value = words.length ? `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows` : "";
  });
}

const menus = [];

function choose(menu, name) {
  const index = name === null ? -1 : menu.names.indexOf(name);
  if (name !== null && index < 0) return;
  menu.field.selectedIndex = index + 1;
  menu.panels.forEach((panel, place) => panel.classList.toggle("unselected", index >= 0 && place !== index));
}

function makeSelector(box) {
  const panels = Array.from(box.children);
  if (panels.length < 2) return;
  const names = panels.map((panel) => panel.dataset.name);
  const menu = { label: box.dataset.label, field: document.createElement("select"), panels, names };
  menu.field.append(new Option(`All (${names.length})`), ...names.map((name) => new Option(name)));
  control(menu.label, menu.field, box, panels[0]);
  menu.field.addEventListener("change", () => {
    // Panels higher up change height too; keep this menu where the reader is looking.
    const top = menu.field.getBoundingClientRect().top;
    const name = names[menu.field.selectedIndex - 1] ?? null;
    menus.filter((other) => other.label === menu.label).forEach((other) => choose(other, name));
    scrollBy(0, menu.field.getBoundingClientRect().top - top);
  });
  menus.push(menu);
  choose(menu, names.length > SHOW_ALL_UP_TO ? names[0] : null);
}

document.querySelectorAll("[data-sortable] table").forEach(makeSortable);
document.querySelectorAll("[data-searchable]").forEach(makeSearchable);
document.querySelectorAll(".selector").forEach(makeSelector);
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((box) => (box.open = true)));
