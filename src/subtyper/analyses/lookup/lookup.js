// Showing a gene, and saving the markers.
(() => {
  const input = byId("gene-search");
  const status = byId("gene-status");
  const fixed = (value, digits) => value.toFixed(digits).replace(/^-(?=0\.0+$)/, "").replace("-", "−");

  function pValue(value) {
    if (value < 1e-300) return "<1e-300";
    return value < 0.001 ? value.toExponential(1) : value.toPrecision(2);
  }

  function drawBoxes(genes, gene) {
    const { subtypes } = genes;
    const boxes = subtypes.map((_, subtype) => genes.box(gene, subtype));
    const names = subtypes.map(({ name }) => shortened(name, 22));
    const row = subtypes.length > 8 ? 20 : 32;
    const area = { left: 16 + textWidth(names), right: 470, top: 26, bottom: 26 + row * names.length };
    const x = scale(boxes.flat(), area.left, area.right);
    const chart = newChart(480, area.bottom + 42, `${genes.nameOf(gene)} by subtype`);
    drawAxis(chart, x, area, "Log expression");
    shape(chart, "text", { x: area.left, y: 12, "font-weight": 600 }, shortened(genes.nameOf(gene), 40));
    boxes.forEach((box, at) => {
      const [low, first, median, third, high] = box.map(x.at);
      const [y, half] = [area.top + row * (at + 0.5), 0.3 * row];
      const d = `M${low} ${y}H${first}M${third} ${y}H${high}M${median} ${y - half}v${2 * half}`;
      const size = { x: first, y: y - half, width: Math.max(1, third - first), height: 2 * half };
      shape(chart, "rect", { ...size, fill: subtypes[at].colour, opacity: 0.8, stroke: INK });
      shape(chart, "path", { d, stroke: INK });
      shape(chart, "text", { x: area.left - 8, y, "text-anchor": "end" }, names[at]);
    });
    byId("gene-plot").replaceChildren(chart);
  }

  function show(genes, gene) {
    const { about, subtypes } = genes;
    const name = genes.nameOf(gene);
    const details = [about.gene[gene], about.description[gene]].filter((text) => text && text !== name);
    byId("gene-title").replaceChildren(name, element("span", details.join(" · "), { className: "about" }));
    byId("gene-table").dataset.name = name;
    byId("gene-table").tBodies[0].replaceChildren(...subtypes.map((subtype, at) => {
      const { mean, effect, change, auc, fdr, marker } = genes.contrast(gene, at);
      const numbers = [fixed(mean, 1)];
      if (fdr) numbers.push(fixed(effect, 2), fixed(change, 2), fixed(auc, 2), pValue(fdr));
      const row = element("tr");
      row.append(element("td", subtype.name), ...numbers.map((text) => element("td", text, { className: "num" })));
      if (fdr) row.append(element("td", { up: "higher", down: "lower" }[marker]));
      return row;
    }));
    drawBoxes(genes, gene);
    byId("gene-to-map").hidden = !genes.values(gene);
    byId("gene-to-map").onclick = () => colourMapBy(name, genes.values(gene));
  }

  async function lookUp() {
    const name = input.value.trim();
    const { genes, hits, why } = await findGenes(name);
    byId("gene-result").hidden = !hits.length;
    status.replaceChildren(why);
    if (!hits.length) return;
    show(genes, hits[0]);
    const label = (gene) => [...new Set([genes.nameOf(gene), genes.about.gene[gene]])].join(" ");
    if (hits.length > 1) {
      status.append(`${name} matches ${hits.length} rows: `);
      status.append(...hits.slice(0, 30).map((gene) => saveButton(label(gene), () => show(genes, gene))));
    } else if (genes.nameOf(hits[0]).toUpperCase() !== name.toUpperCase()) {
      status.append(`${name} was found as ${label(hits[0])}.`);
    }
  }

  // The markers of one subtype in one direction, or else all of them.
  async function saveMarkers(name, only = {}) {
    const genes = await loadGenes();
    const rows = genes.subtypes.flatMap((subtype, at) => {
      if (only.subtype && Number(only.subtype) !== at) return [];
      return genes.everyGene.slice(0, genes.analysed)
        .map((gene) => ({ gene, ...genes.contrast(gene, at) }))
        .filter(({ marker }) => (only.way ? marker === only.way : marker))
        .sort((a, b) => (only.way === "down" ? -1 : 1) * (b.effect - a.effect))
        .map(({ gene, marker, effect, change, auc, fdr }) => [
          subtype.name, genes.about.gene[gene], genes.symbols[gene], marker, effect, change, auc, fdr,
          genes.about.description[gene],
        ]);
    });
    const heading = "subtype gene symbol marker effect_size log_fold_change auc fdr description";
    saveRows(name, [heading.split(" "), ...rows]);
  }

  suggestGenes(input);
  input.addEventListener("change", lookUp);
  byId("gene-form").addEventListener("submit", (event) => { event.preventDefault(); lookUp(); });
  byId("gene-actions").append(...chartButtons(byId("gene-plot"), () => byId("gene-table").dataset.name));
  byId("save-markers")?.addEventListener("click", () => saveMarkers("markers"));
  addEventListener("click", ({ target }) => {
    const { gene, markers, ...only } = target.dataset ?? {};
    if (markers) saveMarkers(markers, only);
    if (gene) {
      input.value = gene;
      lookUp();
    }
  });
})();
