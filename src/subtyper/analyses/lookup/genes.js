// The genes' names and numbers, as section.py packed them. They are unpacked on first use.
"use strict";

const loadGenes = (() => {
  // All the low bytes come first, and then the high ones.
  async function unpackIntegers(text) {
    const bytes = await unpack(text);
    const count = bytes.length / 2;
    return new Int16Array(count).map((_, at) => bytes[at] | (bytes[count + at] << 8));
  }

  const keyOf = (name) => name.trim().toUpperCase().replace(/^(ENS[A-Z]*\d{6,})\.\d+/, "$1");

  async function load() {
    const data = JSON.parse(byId("gene-data").textContent);
    const about = JSON.parse(new TextDecoder().decode(await unpack(data.about)));
    const [boxes, bySample] = await Promise.all([data.boxes, data.bySample].map(unpack));
    const [effect, change, auc, fdr, marker] = await Promise.all(data.statistics.map(unpackIntegers));
    const { symbols, subtypes, steps, caveat } = data;
    const analysed = about.low.length;
    const everyGene = symbols.map((_, gene) => gene);
    const nSamples = subtypes.reduce((sum, { n }) => sum + n, 0);
    const valueAt = (gene, share) => about.low[gene] + share * about.span[gene];

    // The genes that a name stands for. Its own symbol or id wins over another gene's alias.
    function find(name) {
      const key = keyOf(name);
      const searches = [
        (gene) => about.gene[gene] === name.trim(),
        (gene) => symbols[gene].toUpperCase() === key || keyOf(about.gene[gene]) === key,
        (gene) => about.codes[gene].split(" ").includes(key),
        (gene) => about.aliases[gene].split(" ").includes(key),
        // A probe without a symbol may have one in its description.
        (gene) => !symbols[gene] && ` ${about.description[gene] ?? ""} `.toUpperCase().includes(` ${key} `),
      ];
      for (const search of key ? searches : []) {
        const hits = everyGene.filter(search);
        if (hits.length) return hits;
      }
      return [];
    }

    // A gene in a subtype, against all other samples.
    function contrast(gene, subtype) {
      if (!effect) return { mean: about.mean[gene] };
      const at = subtype * analysed + gene;
      return {
        mean: about.mean[gene] + (change[at] / 100) * (1 - subtypes[subtype].n / nSamples),
        effect: effect[at] / 100,
        change: change[at] / 100,
        auc: auc[at] / 100,
        fdr: Number(`${(fdr[at] % 100) + 10}e${-Math.floor(fdr[at] / 100) - 1}`),
        marker: marker[at] ? (effect[at] > 0 ? "up" : "down") : "",
      };
    }

    // The minimum, the quartiles and the maximum. Each is stored as its rise over the last.
    function box(gene, subtype) {
      let step = 0;
      return [0, 1, 2, 3, 4].map((part) => {
        step += boxes[(subtype * 5 + part) * analysed + gene];
        return valueAt(gene, step / steps.box);
      });
    }

    // Its value in each sample of the map, if the page has room for them.
    function values(gene) {
      const [row, width] = [data.mapped.indexOf(gene), bySample.length / data.mapped.length];
      if (row < 0) return null;
      const stored = bySample.subarray(row * width, (row + 1) * width);
      return Array.from(stored, (step) => valueAt(gene, step / steps.map));
    }

    const nameOf = (gene) => symbols[gene] || about.gene[gene];
    return { about, caveat, subtypes, symbols, analysed, everyGene, nameOf, find, contrast, box, values };
  }

  let loading;
  return () => (loading ??= load());
})();

// The analysed genes that a name stands for, or else a sentence that says why there is none.
async function findGenes(name) {
  const genes = await loadGenes();
  const hits = genes.find(name);
  const analysed = hits.filter((gene) => gene < genes.analysed);
  const why = hits.length
    ? `${name} was measured, but preprocessing filtered it out. See “What was done”.`
    : `${name} was not measured in this cohort under that name. ${genes.caveat}`;
  return { genes, hits: analysed, why: analysed.length || !name.trim() ? "" : why };
}

// A menu under a text box, with the genes whose name starts with what has been typed.
function suggestGenes(input) {
  input.addEventListener("input", async () => {
    const { everyGene, analysed, nameOf } = await loadGenes();
    const start = input.value.trim().toUpperCase();
    const names = everyGene.slice(0, start ? analysed : 0).map(nameOf);
    const matching = new Set(names.filter((name) => name.toUpperCase().startsWith(start)));
    input.list.replaceChildren(...[...matching].sort().slice(0, 10).map((name) => new Option(name)));
  });
}
