// The page may travel without its folder, so each figure and table can be saved from it.
(() => {
  "use strict";

  const dialog = byId("enlarged");
  dialog.addEventListener("click", () => dialog.close());

  function enlarge(image) {
    dialog.querySelector("div").replaceChildren(image.cloneNode());
    dialog.style.setProperty("--width", `${1.5 * image.getAttribute("width")}px`);
    dialog.showModal();
  }

  for (const figure of document.querySelectorAll("figure[data-name]")) {
    const image = figure.querySelector("img");
    const describe = () => ({
      name: figure.dataset.name,
      svg: svgFile(Uint8Array.from(atob(image.src.split(",")[1]), (c) => c.charCodeAt(0))),
      width: image.getAttribute("width"),
      height: image.getAttribute("height"),
    });
    const actions = element("span", "", { className: "actions" });
    actions.append(saveButton("Enlarge", () => enlarge(image)), ...figureButtons(describe));
    figure.querySelector("figcaption").append(" ", actions);
    image.addEventListener("click", () => enlarge(image));
  }

  // A number as a spreadsheet reads it. A dash stands for no value, and a dot for a count of 0.
  function plainText(cell) {
    const text = cell.innerText.trim().replace(/\s*\n\s*/g, "; ").replaceAll("−", "-");
    if (text === "–" || text === "·") return text === "·" ? "0" : "";
    return cell.matches(".num, .cell") ? text.replace(/(\d),(?=\d{3}\b)/g, "$1") : text;
  }

  function rowsOf(table) {
    const rows = [...table.rows].map(() => []);
    for (const row of table.rows) {
      let column = 0;
      for (const cell of row.cells) {
        while (column in rows[row.rowIndex]) column += 1;
        for (const spanned of rows.slice(row.rowIndex, row.rowIndex + cell.rowSpan)) {
          for (let at = 0; at < cell.colSpan; at += 1) spanned[column + at] = plainText(cell);
        }
      }
    }
    return rows;
  }

  for (const section of document.querySelectorAll("section")) {
    const tables = section.querySelectorAll("table:not([data-has-button])");
    tables.forEach((table, at) => {
      const numbered = `${section.id}_table${tables.length > 1 ? `_${at + 1}` : ""}`;
      const line = element("div", "", { className: "actions" });
      line.append(saveButton("Save table", () => saveRows(table.dataset.name ?? numbered, rowsOf(table))));
      const frame = table.closest(".scroll") ?? table;
      // In a row of columns, the button would become a column of its own.
      if (frame.parentNode.matches(".pair, .tables")) {
        const column = element("div");
        frame.replaceWith(column);
        column.append(frame);
      }
      frame.after(line);
    });
  }

  const files = JSON.parse(byId("attached-files").textContent);
  for (const button of document.querySelectorAll("button[data-file]")) {
    const { file } = button.dataset;
    button.onclick = async () => save(file, new Blob([await unpack(files[file])]));
  }
})();
