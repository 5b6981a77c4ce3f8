// What the page's scripts share. Names and other data reach the page through textContent alone.
"use strict";

const byId = (id) => document.getElementById(id);

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function saveButton(text, action) {
  return element("button", text, { type: "button", className: "save", onclick: action });
}

// The bytes that Python's `packed` compressed.
async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// Downloads a file, under a name that starts with the cohort's.
function save(name, content) {
  const { cohort } = document.querySelector("main").dataset;
  const download = `${cohort}_${name}`.replace(/[^\p{L}\p{N}.-]+/gu, "_");
  const href = URL.createObjectURL(content);
  element("a", "", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// As in the TSV files, text that a spreadsheet would run as a formula gets an apostrophe.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  if (/^([+-]+|[+-]?\d+\.?\d*(e[+-]?\d+)?)$/.test(value)) return value;
  return `"${/^\s*[=+\-@]/.test(value) ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

function saveRows(name, rows) {
  const lines = rows.map((row) => `${row.map(csvCell)}\r\n`);
  // The byte order mark tells Excel that the file is UTF-8.
  save(`${name}.csv`, new Blob(["\ufeff", ...lines], { type: "text/csv" }));
}

const svgFile = (text) => new Blob([text], { type: "image/svg+xml" });

async function savePng(name, svg, width, height) {
  const SCALE = 3; // 300 dots per inch
  const image = element("img", "", { src: URL.createObjectURL(svg) });
  await image.decode();
  const canvas = element("canvas", "", { width: SCALE * width, height: SCALE * height });
  const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff" });
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  canvas.toBlob((png) => save(`${name}.png`, png));
}

// `describe` gives the figure as it is at the click: its name, SVG file, width and height.
function figureButtons(describe) {
  const saveSvg = ({ name, svg }) => save(`${name}.svg`, svg);
  const asPng = ({ name, svg, width, height }) => savePng(name, svg, width, height);
  return [
    saveButton("Save as SVG", () => saveSvg(describe())),
    saveButton("Save as PNG", () => asPng(describe())),
  ];
}
