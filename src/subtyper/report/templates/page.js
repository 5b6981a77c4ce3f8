(() => {
  "use strict";

  // The page may travel without its figures folder, so each figure can be saved from here.
  for (const figure of document.querySelectorAll("figure[data-name]")) {
    const frame = figure.querySelector(".frame");
    const image = frame.querySelector("img");
    const link = document.createElement("a");
    Object.assign(link, { className: "save nowrap", href: image.src, textContent: "Save as SVG" });
    link.download = `${figure.dataset.name}.svg`;
    figure.querySelector("figcaption").append(" ", link);

    const isShrunk = () => frame.clientWidth < 0.9 * image.getAttribute("width");
    new ResizeObserver(() => frame.classList.toggle("shrunk", isShrunk())).observe(frame);
    frame.addEventListener("click", () => {
      frame.classList.toggle("zoomed", isShrunk() && !frame.classList.contains("zoomed"));
    });
  }

  // A link to a folded section opens it, and paper shows everything.
  const unfold = (selector) => {
    for (const fold of document.querySelectorAll(selector)) fold.open = true;
  };
  const unfoldTarget = () => unfold(".folded:target > details");
  addEventListener("hashchange", unfoldTarget);
  addEventListener("load", unfoldTarget);
  addEventListener("beforeprint", () => unfold("details"));

  const links = [...document.querySelectorAll("nav a")];
  const markCurrent = () => {
    const reached = links.filter((link) => {
      return document.getElementById(link.hash.slice(1)).getBoundingClientRect().top < 160;
    });
    for (const link of links) {
      if (link === reached.at(-1)) link.setAttribute("aria-current", "true");
      else link.removeAttribute("aria-current");
    }
  };
  addEventListener("scroll", markCurrent, { passive: true });
  markCurrent();
})();
