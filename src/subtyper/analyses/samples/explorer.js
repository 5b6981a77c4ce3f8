// Ids and metadata reach the page through textContent alone.
(() => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("sample-data").textContent);
  const everyone = data.ids.map((_, sample) => sample);
  const PAGE = 15;
  let matching = everyone;

  function element(tag, text = "", className = "") {
    return Object.assign(document.createElement(tag), { textContent: text, className });
  }

  function swatch(colour) {
    const dot = element("span", "", "swatch");
    if (colour) dot.style.background = colour;
    else dot.style.border = `1px solid ${data.palette.other}`;
    return dot;
  }

  function textOf(column, sample) {
    const value = column.values[sample];
    if (value === null) return "";
    if (column.levels) return column.levels[value];
    if (column.decimals) return value.toFixed(column.decimals);
    return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  }

  function rangeOf(values) {
    const known = values.filter((value) => value !== null);
    return [Math.min(...known), Math.max(...known)];
  }

  // The plot

  const canvas = byId("plot");
  const tooltip = byId("tooltip");
  const colouring = () => data.columns[byId("colour-by").value];
  let colours = [];
  let points = [];

  function onRamp(share) {
    const stops = data.palette.ramp;
    const place = Math.min(share * (stops.length - 1), stops.length - 1.001);
    const channels = [1, 3, 5].map((at) => {
      const [low, high] = stops.slice(Math.floor(place)).map((c) => parseInt(c.substr(at, 2), 16));
      return Math.round(low + (high - low) * (place % 1));
    });
    return `rgb(${channels})`;
  }

  // Each sample's colour (null when its value is missing) and the legend's [colour, text] pairs.
  function colourScheme(column) {
    if (!column) return [everyone.map(() => data.palette.plain), []];
    const missing = column.values.filter((value) => value === null).length;
    const legend = [];
    let colourOf;
    if (column.levels) {
      const counts = column.levels.map(() => 0);
      for (const code of column.values) if (code !== null) counts[code] += 1;
      column.colours.forEach((colour, code) => {
        if (colour) legend.push([colour, `${column.levels[code]} (${counts[code]})`]);
      });
      const others = column.levels.length - legend.length;
      if (others) legend.push([data.palette.other, `${others} other values`]);
      colourOf = (code) => column.colours[code] || data.palette.other;
    } else {
      const [low, high] = rangeOf(column.values);
      colourOf = (value) => onRamp((value - low) / (high - low || 1));
      for (const share of high > low ? [1, 0.75, 0.5, 0.25, 0] : low === high ? [0] : []) {
        legend.push([onRamp(share), String(Number((low + share * (high - low)).toPrecision(3)))]);
      }
    }
    if (missing) legend.push([null, `No value (${missing})`]);
    return [column.values.map((value) => (value === null ? null : colourOf(value))), legend];
  }

  function recolour() {
    let legend;
    [colours, legend] = colourScheme(colouring());
    byId("legend").replaceChildren(...legend.map(([colour, text]) => {
      const item = element("li", text);
      item.prepend(swatch(colour));
      return item;
    }));
    draw();
  }

  function axis(values, start, end) {
    const [low, high] = rangeOf(values);
    const span = high - low || 1;
    const power = 10 ** Math.floor(Math.log10(span / 6));
    const step = power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= 6);
    const ticks = [];
    for (let at = Math.ceil(low / step); at * step <= high; at += 1) {
      ticks.push(Number((at * step).toPrecision(6)));
    }
    return { ticks, at: (value) => start + (end - start) * (0.04 + 0.92 * (value - low) / span) };
  }

  function drawAxes(pen, x, y, box, titles) {
    Object.assign(pen, { font: `12px ${getComputedStyle(canvas).fontFamily}`, lineWidth: 1 });
    Object.assign(pen, { fillStyle: data.palette.plain, strokeStyle: "#e7eaef" });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    for (const tick of x.ticks) {
      pen.strokeRect(Math.round(x.at(tick)) + 0.5, 1, 0, box.bottom);
      pen.fillText(tick, x.at(tick), box.bottom + 12);
    }
    for (const tick of y.ticks) {
      pen.strokeRect(box.left, Math.round(y.at(tick)) + 0.5, box.right - box.left, 0);
      pen.fillText(tick, box.left - 16, y.at(tick));
    }
    pen.strokeStyle = "#c4cad3";
    pen.strokeRect(box.left + 0.5, 0.5, box.right - box.left - 1, box.bottom);
    pen.fillText(titles[0], (box.left + box.right) / 2, box.bottom + 32);
    pen.rotate(-Math.PI / 2);
    pen.fillText(titles[1], -box.bottom / 2, 8);
    pen.rotate(Math.PI / 2);
  }

  function draw() {
    const { clientWidth: width, clientHeight: height } = canvas;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const chosen = [byId("axis-x").value, byId("axis-y").value];
    const [across, up] = chosen.map((component) => data.components[component]);
    const box = { left: 50, right: width, bottom: height - 42 };
    const x = axis(across, box.left, box.right);
    const y = axis(up, box.bottom, 0);
    drawAxes(pen, x, y, box, chosen.map((component) => data.axes[component]));
    points = everyone.map((sample) => [x.at(across[sample]), y.at(up[sample])]);
    const radius = Math.max(1.8, Math.min(5.5, 22 / everyone.length ** 0.3));
    const layers = matching.length < everyone.length ? [[everyone, 0.12], [matching, 1]] : [[everyone, 0.9]];
    for (const [samples, globalAlpha] of layers) {
      pen.globalAlpha = globalAlpha;
      for (const sample of samples) {
        pen.fillStyle = colours[sample] || "#fff";
        pen.strokeStyle = colours[sample] ? "#fff" : data.palette.other;
        pen.beginPath();
        pen.arc(...points[sample], radius, 0, 2 * Math.PI);
        pen.fill();
        if (radius > 3 || !colours[sample]) pen.stroke();
      }
    }
    tooltip.hidden = true;
  }

  function nameNearest({ offsetX, offsetY }) {
    let [nearest, distance] = [null, 16];
    for (const sample of matching) {
      const own = Math.hypot(points[sample][0] - offsetX, points[sample][1] - offsetY);
      if (own < distance) [nearest, distance] = [sample, own];
    }
    tooltip.hidden = nearest === null;
    if (nearest === null) return;
    const columns = [...new Set([data.columns[data.start], colouring()])].filter(Boolean);
    const lines = columns.map((column) => `${column.name}: ${textOf(column, nearest) || "no value"}`);
    tooltip.replaceChildren(...[data.ids[nearest], ...lines].map((line) => element("div", line)));
    const [x, y] = points[nearest];
    tooltip.style.left = `${Math.max(0, Math.min(x + 10, canvas.clientWidth - tooltip.offsetWidth))}px`;
    tooltip.style.top = `${y + 12}px`;
  }

  function fillMenus() {
    const menu = byId("colour-by");
    if (data.start < 0) menu.append(new Option("Nothing", -1));
    const groups = new Map();
    data.columns.forEach((column, position) => {
      if (!groups.has(column.group)) {
        groups.set(column.group, Object.assign(element("optgroup"), { label: column.group }));
      }
      groups.get(column.group).append(new Option(column.name, position));
    });
    menu.append(...groups.values());
    menu.value = data.start;
    menu.addEventListener("change", recolour);
    ["axis-x", "axis-y"].forEach((id, first) => {
      byId(id).append(...data.axes.map((title, component) => new Option(title, component)));
      byId(id).value = data.startAxes[first] ?? 0;
      byId(id).addEventListener("change", draw);
    });
  }

  // The table

  const table = byId("sample-table");
  const idColumn = { name: "Sample", levels: data.ids, values: everyone };
  const listed = [idColumn, ...data.columns.filter((column) => column.listed)];
  const collator = new Intl.Collator("en", { numeric: true });
  let order = everyone;
  let page = 0;
  let searchable;

  function showPage() {
    const samples = matching.slice(page * PAGE, (page + 1) * PAGE);
    table.tBodies[0].replaceChildren(...samples.map((sample) => {
      const row = element("tr");
      for (const column of listed) {
        const cell = element("td", textOf(column, sample), column.levels ? "" : "num");
        if (cell.textContent.length > 30) cell.title = cell.textContent;
        if (column === data.columns[data.start]) cell.prepend(swatch(column.colours[column.values[sample]]));
        row.append(cell);
      }
      return row;
    }));
    const shown = `${page * PAGE + 1}–${page * PAGE + samples.length} of ${matching.length}`;
    byId("count").textContent = samples.length ? shown : "No sample matches";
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
    draw();
  }

  function sortBy(column, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const { values } = column;
    order = [...everyone].sort((a, b) => {
      if (column === idColumn) return sign * collator.compare(data.ids[a], data.ids[b]);
      return (values[a] === null) - (values[b] === null) || sign * (values[a] - values[b]);
    });
    filter();
  }

  // As in the TSV files, text that a spreadsheet would run as a formula gets an apostrophe.
  function csvText(text) {
    const isFormula = /^\s*[=+\-@]/.test(text) && !/^([+-]+|[+-]?\d+\.?\d*)$/.test(text);
    return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
  }

  function saveRows() {
    const cell = (column, sample) => {
      return column.levels ? csvText(textOf(column, sample)) : column.values[sample] ?? "";
    };
    const rows = matching.map((sample) => listed.map((column) => cell(column, sample)));
    const lines = [listed.map((column) => csvText(column.name)), ...rows].map((row) => `${row}\r\n`);
    // The byte order mark tells Excel that the file is UTF-8.
    const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
    Object.assign(element("a"), { href, download: "samples.csv" }).click();
  }

  for (const column of listed) {
    const heading = element("th", "", column.levels ? "" : "num");
    heading.append(Object.assign(element("button", column.name), { type: "button", title: column.name }));
    heading.addEventListener("click", () => sortBy(column, heading));
    table.tHead.rows[0].append(heading);
  }
  byId("search").addEventListener("input", filter);
  byId("save").addEventListener("click", saveRows);
  byId("previous").addEventListener("click", () => { page -= 1; showPage(); });
  byId("next").addEventListener("click", () => { page += 1; showPage(); });
  canvas.addEventListener("pointermove", nameNearest);
  canvas.addEventListener("click", nameNearest);
  canvas.addEventListener("mouseleave", () => { tooltip.hidden = true; });
  byId("explorer").hidden = false;
  fillMenus();
  recolour();
  showPage();
  new ResizeObserver(draw).observe(canvas);
})();
