// The contents, the folds and printing.
(() => {
  "use strict";

  // A link opens the folds around its target, also when the address already points there.
  function unfold(hash) {
    const target = byId(decodeURIComponent(hash.slice(1)));
    let fold = target?.querySelector(":scope.folded > details") ?? target?.closest("details");
    for (; fold; fold = fold.parentElement.closest("details")) fold.open = true;
  }
  addEventListener("click", ({ target }) => {
    const link = target.closest?.("a[href^='#']");
    if (link) unfold(link.hash);
  });
  addEventListener("hashchange", () => unfold(location.hash));
  unfold(location.hash);

  const unfoldAll = byId("unfold-all");
  unfoldAll.hidden = !document.querySelector("details");
  unfoldAll.addEventListener("click", () => {
    const open = unfoldAll.textContent === "Unfold all";
    for (const fold of document.querySelectorAll("details")) fold.open = open;
    unfoldAll.textContent = open ? "Fold all" : "Unfold all";
  });

  const links = [...document.querySelectorAll("nav a[href^='#']")];
  function markCurrent() {
    const reached = links.filter((link) => byId(link.hash.slice(1)).getBoundingClientRect().top < 160);
    for (const link of links) {
      if (link === reached.at(-1)) link.setAttribute("aria-current", "true");
      else link.removeAttribute("aria-current");
    }
  }
  addEventListener("scroll", markCurrent, { passive: true });
  markCurrent();

  // Paper shows what is unfolded, and the warnings. It says where a table is cut.
  const PAPER_WIDTH = 920;
  const PRINTED_ROWS = 25;
  for (const frame of document.querySelectorAll(".tall")) {
    const rows = [...frame.querySelectorAll("tbody tr")];
    if (rows.length <= PRINTED_ROWS) continue;
    for (const row of rows.slice(PRINTED_ROWS)) row.classList.add("screen-only");
    const notice = `This table is cut: ${PRINTED_ROWS} of its ${rows.length} rows are printed.`;
    frame.after(element("p", notice, { className: "caption print-only" }));
  }
  let opened = [];
  addEventListener("beforeprint", () => {
    opened = [...document.querySelectorAll("details.printed:not([open])")];
    for (const fold of opened) fold.open = true;
    for (const table of document.querySelectorAll(".scroll > table")) {
      table.style.width = "min-content";
      table.style.setProperty("--fit", Math.min(1, PAPER_WIDTH / table.offsetWidth));
      table.style.width = "";
    }
  });
  addEventListener("afterprint", () => {
    for (const fold of opened) fold.open = false;
  });
})();
