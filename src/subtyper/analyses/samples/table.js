// The table of samples, which can be searched, sorted and saved.
(() => {
  "use strict";
  const PAGE = 10;
  const table = byId("sample-table");
  const idColumn = { name: "Sample", levels: samples.ids, values: everyone };
  const listed = [idColumn, ...samples.columns.filter((column) => column.listed)];
  const collator = new Intl.Collator("en", { numeric: true });
  let order = everyone;
  let matching = everyone;
  let page = 0;
  let searchable;

  function showPage() {
    const rows = matching.slice(page * PAGE, (page + 1) * PAGE);
    table.tBodies[0].replaceChildren(...rows.map((sample) => {
      const row = element("tr");
      for (const column of listed) {
        const cell = element("td", textOf(column, sample), { className: column.levels ? "" : "num" });
        if (cell.textContent.length > 30) cell.title = cell.textContent;
        if (column === samples.columns[samples.start]) {
          const style = `background: ${column.colours[column.values[sample]]}`;
          cell.prepend(element("span", "", { className: "swatch", style }));
        }
        row.append(cell);
      }
      return row;
    }));
    const shown = `${page * PAGE + 1}–${page * PAGE + rows.length} of ${matching.length}`;
    byId("count").textContent = rows.length ? shown : "No sample matches";
    byId("previous").disabled = page === 0;
    byId("next").disabled = (page + 1) * PAGE >= matching.length;
  }

  function filter() {
    const query = byId("search").value.trim().toLowerCase();
    matching = order;
    if (query) {
      searchable ??= everyone.map((sample) => {
        return `\n${listed.map((column) => textOf(column, sample)).join("\n")}\n`.toLowerCase();
      });
      // Whole values come first, so that S1 does not bring S10, nor "male" "female".
      matching = order.filter((sample) => searchable[sample].includes(`\n${query}\n`));
      if (!matching.length) matching = order.filter((sample) => searchable[sample].includes(query));
    }
    page = 0;
    showPage();
    highlightOnMap(matching);
  }

  function sortBy(column, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const { values } = column;
    order = [...everyone].sort((a, b) => {
      if (column === idColumn) return sign * collator.compare(samples.ids[a], samples.ids[b]);
      return (values[a] === null) - (values[b] === null) || sign * (values[a] - values[b]);
    });
    filter();
  }

  function saveMatching() {
    const cell = (column, sample) => (column.levels ? textOf(column, sample) : column.values[sample]);
    const rows = matching.map((sample) => listed.map((column) => cell(column, sample)));
    saveRows("samples", [listed.map((column) => column.name), ...rows]);
  }

  for (const column of listed) {
    const heading = element("th", "", { className: column.levels ? "" : "num" });
    heading.append(element("button", column.name, { type: "button", title: column.name }));
    heading.addEventListener("click", () => sortBy(column, heading));
    table.tHead.rows[0].append(heading);
  }
  byId("search").addEventListener("input", filter);
  byId("save").addEventListener("click", saveMatching);
  byId("previous").addEventListener("click", () => { page -= 1; showPage(); });
  byId("next").addEventListener("click", () => { page += 1; showPage(); });
  // After Back or Forward, a browser may have restored the controls. The view follows them.
  addEventListener("pageshow", filter);
  filter();
})();
