// Searching and sorting of tables. The rows of each long table come as JSON, and only the visible ones become elements.
"use strict";

const MIN_ROWS_ADDED = 500; // by the button "Show more"
const compareNames = new Intl.Collator("en", { numeric: true }).compare;
const parseNumber = (cell) => parseFloat(cell.replaceAll(",", "").replaceAll("\u2212", "-"));
const formatCount = (count) => count.toLocaleString("en");

function createElement(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

// Add a search box, sortable headings and a "Show more" button to the table whose rows are in this JSON element.
function makeInteractive(data) {
  const { rows, shown, total } = JSON.parse(data.textContent);
  const box = data.parentElement;
  const table = box.querySelector("table");
  const heads = [...table.querySelectorAll("th")];
  const numeric = heads.map((head) => head.classList.contains("n"));
  const search = createElement("input", { type: "search", placeholder: "Search names", ariaLabel: "Search this table" });
  const more = createElement("button", { type: "button", textContent: "Show more", hidden: rows.length <= shown });
  const tools = createElement("div", { className: "tools" });
  let limit = shown;
  let sorting = "";

  function createCell(text, column) {
    const [value, aside] = text.split("\t");
    const cell = createElement("td", { textContent: value, className: numeric[column] ? "n" : "" });
    if (numeric[column] && table.classList.contains("asides")) cell.append(createElement("small", { textContent: aside ?? "" }));
    return cell;
  }

  function showRows() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const joinNames = (row) => row.filter((_, column) => !numeric[column] || column === 0).join("\n").toLowerCase();
    const matches = words.length ? rows.filter((row) => words.every((word) => joinNames(row).includes(word))) : rows;
    const body = createElement("tbody");
    for (const row of matches.slice(0, limit)) body.insertRow().append(...row.map(createCell));
    table.tBodies[0].replaceWith(body);
    more.hidden = matches.length <= limit;
    // This is printed too, so that a filtered table cannot be mistaken for the whole table.
    const matching = words.length ? `; ${formatCount(matches.length)} match "${search.value.trim()}"` : "";
    box.querySelector(".count").textContent = `${formatCount(body.rows.length)} of ${formatCount(total)} rows${sorting}${matching}.`;
    box.querySelector(".order")?.toggleAttribute("hidden", Boolean(sorting));
  }

  function sortBy(head, column) {
    const ascending = head.ariaSort ? head.ariaSort === "descending" : !numeric[column];
    const sign = ascending ? 1 : -1;
    const keys = new Map(rows.map((row) => [row, numeric[column] ? parseNumber(row[column]) : row[column]]));
    rows.sort((first, second) => {
      const [a, b] = [keys.get(first), keys.get(second)];
      return numeric[column] ? Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0 : sign * compareNames(a, b);
    });
    for (const other of heads) other.ariaSort = null;
    head.ariaSort = ascending ? "ascending" : "descending";
    sorting = `, by ${head.firstChild.textContent} ${head.ariaSort}`;
    showRows();
  }

  heads.forEach((head, column) => {
    head.tabIndex = 0;
    head.addEventListener("click", () => sortBy(head, column));
    head.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(head, column));
  });
  search.addEventListener("input", showRows);
  more.addEventListener("click", () => {
    limit += Math.max(MIN_ROWS_ADDED, limit);
    showRows();
  });
  tools.append(search, more);
  table.parentElement.before(tools);
}

document.querySelectorAll('script[type="application/json"]').forEach(makeInteractive);
