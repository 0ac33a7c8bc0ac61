// The appendix is folded on screen, and whole in print. Newer browsers do that by the style sheet.
let folded = [];

addEventListener("beforeprint", () => {
  folded = Array.from(document.querySelectorAll("details:not([open])"));
  for (const part of folded) part.open = true;
});
addEventListener("afterprint", () => {
  for (const part of folded) part.open = false;
});

