// The parts of the charts that the page draws itself, as SVG.
"use strict";

const INK = "#1c2430";

// Adds an SVG element to `parent`, if there is one.
function shape(parent, tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (tag === "text") made.setAttribute("dy", "0.35em");
  made.textContent = text;
  parent?.append(made);
  return made;
}

function newChart(width, height, title) {
  const size = { width, height, viewBox: `0 0 ${width} ${height}` };
  const font = { "font-family": "Helvetica, Arial, sans-serif", "font-size": 12, fill: INK };
  return shape(null, "svg", { ...size, ...font, role: "img", "aria-label": title });
}

// One line, cut in the middle. Control characters are not allowed in SVG.
function shortened(text, most) {
  const letters = [...text.replace(/\p{Cc}/gu, " ")];
  const end = Math.floor(most / 3);
  if (letters.length > most) letters.splice(most - end - 1, letters.length - most + 1, "…");
  return letters.join("");
}

function textWidth(texts) {
  const pen = Object.assign(element("canvas").getContext("2d"), { font: "12px Helvetica, Arial, sans-serif" });
  return Math.max(0, ...texts.map((text) => pen.measureText(text).width));
}

function rangeOf(values) {
  const known = values.filter((value) => value !== null);
  return [Math.min(...known), Math.max(...known)];
}

// Where a value lies between two places, and the round values that get a tick.
function scale(values, start, end) {
  const [low, high] = rangeOf(values);
  const span = high - low || 1;
  const power = 10 ** Math.floor(Math.log10(span / 6));
  const step = power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= 6);
  const ticks = [];
  for (let at = Math.ceil(low / step); at * step <= high; at += 1) {
    ticks.push(Number((at * step).toPrecision(6)));
  }
  const at = (value) => Math.round(10 * (start + (end - start) * (0.04 + 0.92 * (value - low) / span))) / 10;
  return { ticks, at };
}

function drawAxis(chart, axis, { left, right, top, bottom }, title, upright = false) {
  const centred = { "text-anchor": "middle" };
  for (const tick of axis.ticks) {
    const at = axis.at(tick);
    shape(chart, "path", { d: upright ? `M${left} ${at}H${right}` : `M${at} ${top}V${bottom}`, stroke: "#e7eaef" });
    shape(chart, "text", { ...centred, x: upright ? left - 16 : at, y: upright ? at : bottom + 12 }, tick);
  }
  shape(chart, "path", { d: upright ? `M${left} ${top}V${bottom}` : `M${left} ${bottom}H${right}`, stroke: "#5b6675" });
  const transform = upright
    ? `translate(8 ${(top + bottom) / 2}) rotate(-90)`
    : `translate(${(left + right) / 2} ${bottom + 31})`;
  shape(chart, "text", { ...centred, transform }, title);
}

// Buttons that save the chart inside `holder`.
function chartButtons(holder, nameNow) {
  return figureButtons(() => {
    const chart = holder.querySelector("svg");
    const svg = svgFile(new XMLSerializer().serializeToString(chart));
    return { name: nameNow(), svg, width: chart.getAttribute("width"), height: chart.getAttribute("height") };
  });
}
