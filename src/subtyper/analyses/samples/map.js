// The samples on two principal components, coloured by a column or a gene.
"use strict";

const samples = JSON.parse(byId("sample-data").textContent);
const everyone = samples.ids.map((_, sample) => sample);

function textOf(column, sample) {
  const value = column.values[sample];
  if (value === null) return "";
  if (column.levels) return column.levels[value];
  if (column.decimals) return value.toFixed(column.decimals);
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
}

const { colourMapBy, highlightOnMap } = (() => {
  const [holder, tooltip, menu] = ["plot", "tooltip", "colour-by"].map(byId);
  const { palette, columns } = samples;
  const LINE = 17;
  const MOST_ROUND = 10; // With more levels, shapes help the colours.
  let highlighted = null;

  function onRamp(share) {
    const place = Math.min(share * (palette.ramp.length - 1), palette.ramp.length - 1.001);
    const channels = [1, 3, 5].map((at) => {
      const [low, high] = palette.ramp.slice(Math.floor(place)).map((c) => parseInt(c.slice(at, at + 2), 16));
      return Math.round(low + (high - low) * (place % 1));
    });
    return `rgb(${channels})`;
  }

  // The look of a value, and the legend as pairs of a look and a text. A missing value is hollow.
  function scheme(column) {
    if (!column) return { lookOf: () => ({ fill: palette.plain }), legend: [] };
    const count = (value) => column.values.filter((each) => each === value).length;
    let lookOf, legend;
    if (column.levels) {
      const forms = column.colours.filter(Boolean).length > MOST_ROUND ? 4 : 1;
      lookOf = (code) => (column.colours[code] ? { fill: column.colours[code], form: code % forms } : { fill: palette.other });
      legend = column.levels.flatMap((level, code) => {
        return column.colours[code] ? [[lookOf(code), `${shortened(level, 30)} (${count(code)})`]] : [];
      });
      const others = column.levels.length - legend.length;
      if (others) legend.push([{ fill: palette.other }, `${others} other values`]);
    } else {
      const [low, high] = rangeOf(column.values);
      lookOf = (value) => ({ fill: onRamp((value - low) / (high - low || 1)) });
      legend = (high > low ? [1, 0.75, 0.5, 0.25, 0] : [0]).map((share) => {
        return [{ fill: onRamp(share) }, String(Number((low + share * (high - low)).toPrecision(3)))];
      });
    }
    if (count(null)) legend.push([{}, `No value (${count(null)})`]);
    return { lookOf: (value) => (value === null ? {} : lookOf(value)), legend };
  }

  // A circle, a square, a triangle or a diamond.
  function drawPoint(parent, x, y, r, { fill, form = 0 }) {
    const d = [
      `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
      `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}`,
      `m0 ${-r - 1}l${r + 1} ${2 * r + 1}h${-2 * r - 2}`,
      `m0 ${-r - 1}l${r + 1} ${r + 1}l${-r - 1} ${r + 1}l${-r - 1} ${-r - 1}`,
    ][form];
    const stroke = fill ? "#fff" : palette.plain;
    return shape(parent, "path", { d: `M${x} ${y}${d}z`, fill: fill ?? "#fff", stroke, "stroke-width": r / 8 });
  }

  function draw() {
    const column = columns[menu.value];
    const { lookOf, legend } = scheme(column);
    const width = Math.min(holder.clientWidth || 1000, 1000);
    const step = 30 + textWidth(legend.map(([, text]) => text));
    // The legend stands to the right if there is room, and else below.
    const beside = Math.max(150, step * Math.ceil(legend.length / 24));
    const isWide = width - beside >= 420;
    const area = { left: 50, right: width - (isWide ? beside + 16 : 2), top: 2, bottom: isWide ? 400 : 280 };
    const lines = isWide ? 24 : Math.ceil(legend.length / Math.max(1, Math.floor(width / step)));
    const [left, top] = isWide ? [area.right + 16, 10] : [2, area.bottom + 56];
    const chart = newChart(width, top + LINE * (lines + 1), `The samples, coloured by ${column?.name ?? "nothing"}`);

    const chosen = [byId("axis-x").value, byId("axis-y").value];
    const [across, up] = chosen.map((component) => samples.components[component]);
    const [x, y] = [scale(across, area.left, area.right), scale(up, area.bottom, area.top)];
    drawAxis(chart, x, area, samples.axes[chosen[0]]);
    drawAxis(chart, y, area, samples.axes[chosen[1]], true);
    const radius = Math.round(Math.max(2, Math.min(5, 22 / everyone.length ** 0.3)));
    const [faded, clear] = [0.12, 0.9].map((opacity) => shape(chart, "g", { opacity }));
    for (const sample of everyone) {
      const layer = !highlighted || highlighted.has(sample) ? clear : faded;
      const look = lookOf(column?.values[sample]);
      drawPoint(layer, x.at(across[sample]), y.at(up[sample]), radius, look).dataset.sample = sample;
    }

    const key = shape(chart, "g", { id: "legend" });
    shape(key, "text", { x: left, y: top, "font-weight": 600 }, shortened(column?.name ?? "", 22));
    legend.forEach(([look, text], at) => {
      const [x, y] = [left + step * Math.floor(at / lines), top + LINE * (1 + (at % lines))];
      drawPoint(key, x + 6, y, 5, look);
      shape(key, "text", { x: x + 17, y }, text);
    });
    holder.replaceChildren(chart);
    tooltip.hidden = true;
  }

  function nameSample({ target, clientX, clientY }) {
    const { sample } = target.dataset;
    tooltip.hidden = !sample;
    if (!sample) return;
    const named = [...new Set([columns[samples.start], columns[menu.value]])].filter(Boolean);
    const lines = named.map((column) => {
      return `${column.name}: ${column.group === "Genes" ? "about " : ""}${textOf(column, sample) || "no value"}`;
    });
    tooltip.replaceChildren(...[samples.ids[sample], ...lines].map((line) => element("div", line)));
    const { left, top, width } = holder.getBoundingClientRect();
    tooltip.style.left = `${Math.max(0, Math.min(clientX - left + 10, width - tooltip.offsetWidth))}px`;
    tooltip.style.top = `${clientY - top + 12}px`;
  }

  function offer(column, position) {
    const group = [...menu.children].find(({ label }) => label === column.group)
      ?? menu.appendChild(element("optgroup", "", { label: column.group }));
    group.append(new Option(column.name, position));
  }

  function colourMapBy(name, values) {
    const gene = { name: `${name} (log)`, group: "Genes", values, decimals: 1 };
    let position = columns.findIndex((column) => column.group === "Genes" && column.name === gene.name);
    if (position < 0) offer(gene, (position = columns.length));
    columns[position] = gene;
    menu.value = position;
    draw();
  }

  async function colourByGene() {
    const { genes, hits, why } = await findGenes(byId("map-gene").value);
    const gene = hits.find(genes.values);
    const lacking = hits.length && gene === undefined;
    byId("map-status").textContent = lacking ? "This page has no room for that gene's value in each sample." : why;
    if (gene !== undefined) colourMapBy(genes.nameOf(gene), genes.values(gene));
  }

  byId("explorer").hidden = false;
  if (samples.start < 0) menu.append(new Option("Nothing", -1));
  columns.forEach((column, position) => column.colouring && offer(column, position));
  menu.value = samples.start;
  ["axis-x", "axis-y"].forEach((id, place) => {
    byId(id).append(...samples.axes.map((title, component) => new Option(title, component)));
    byId(id).value = samples.startAxes[place] ?? 0;
  });
  for (const id of ["colour-by", "axis-x", "axis-y"]) byId(id).addEventListener("change", draw);
  suggestGenes(byId("map-gene"));
  byId("map-gene").addEventListener("change", colourByGene);
  byId("map-actions").append(...chartButtons(holder, () => `map_${columns[menu.value]?.name ?? "samples"}`));
  holder.addEventListener("pointermove", nameSample);
  holder.addEventListener("click", nameSample);
  holder.addEventListener("mouseleave", () => { tooltip.hidden = true; });
  addEventListener("resize", draw);

  function highlightOnMap(matching) {
    highlighted = new Set(matching);
    draw();
  }
  return { colourMapBy, highlightOnMap };
})();
