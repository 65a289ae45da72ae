// Searching and sorting. Each long table's rows come as JSON, and only those in view are made into elements.
"use strict";

const STEP = 500;
const byName = new Intl.Collator("en", { numeric: true }).compare;
const toNumber = (cell) => parseFloat(cell.replaceAll(",", "").replaceAll("\u2212", "-"));
const counted = (count) => count.toLocaleString("en");

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function enliven(data) {
  const { rows, shown, total } = JSON.parse(data.textContent);
  const box = data.parentElement;
  const table = box.querySelector("table");
  const heads = [...table.querySelectorAll("th")];
  const numeric = heads.map((head) => head.classList.contains("n"));
  const search = element("input", { type: "search", placeholder: "Search names", ariaLabel: "Search this table" });
  const more = element("button", { type: "button", textContent: "Show more", hidden: rows.length <= shown });
  const tools = element("div", { className: "tools" });
  let limit = shown;
  let sorting = "";

  function cellOf(text, column) {
    const [value, small] = text.split("\t");
    const cell = element("td", { textContent: value, className: numeric[column] ? "n" : "" });
    if (numeric[column] && table.classList.contains("asides")) cell.append(element("small", { textContent: small ?? "" }));
    return cell;
  }

  function show() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const names = (row) => row.filter((_, column) => !numeric[column] || column === 0).join("\n").toLowerCase();
    const found = words.length ? rows.filter((row) => words.every((word) => names(row).includes(word))) : rows;
    const body = element("tbody");
    for (const row of found.slice(0, limit)) body.insertRow().append(...row.map(cellOf));
    table.tBodies[0].replaceWith(body);
    more.hidden = found.length <= limit;
    // This is printed too, so that a narrowed table cannot pass for the whole.
    const matching = words.length ? `; ${counted(found.length)} match "${search.value.trim()}"` : "";
    box.querySelector(".count").textContent = `${counted(body.rows.length)} of ${counted(total)} rows${sorting}${matching}.`;
    box.querySelector(".order")?.toggleAttribute("hidden", Boolean(sorting));
  }

  function sortBy(head, column) {
    const rising = head.ariaSort ? head.ariaSort === "descending" : !numeric[column];
    const sense = rising ? 1 : -1;
    const keys = new Map(rows.map((row) => [row, numeric[column] ? toNumber(row[column]) : row[column]]));
    rows.sort((one, other) => {
      const [a, b] = [keys.get(one), keys.get(other)];
      return numeric[column] ? Number.isNaN(a) - Number.isNaN(b) || sense * (a - b) || 0 : sense * byName(a, b);
    });
    for (const each of heads) each.ariaSort = null;
    head.ariaSort = rising ? "ascending" : "descending";
    sorting = `, by ${head.firstChild.textContent} ${head.ariaSort}`;
    show();
  }

  heads.forEach((head, column) => {
    head.tabIndex = 0;
    head.addEventListener("click", () => sortBy(head, column));
    head.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(head, column));
  });
  search.addEventListener("input", show);
  more.addEventListener("click", () => {
    limit += Math.max(STEP, limit);
    show();
  });
  tools.append(search, more);
  table.parentElement.before(tools);
}

document.querySelectorAll('script[type="application/json"]').forEach(enliven);
