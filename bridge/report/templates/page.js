const folds = [...document.querySelectorAll("details.unfolds")];
const centre = (sheet) => { sheet.scrollLeft = (sheet.scrollWidth - sheet.clientWidth) / 2; };

function reveal(hash) {
  const sheet = document.getElementById(hash.slice(1));
  const fold = sheet?.closest("details");
  if (fold) {
    fold.open = true;
    sheet.scrollIntoView();
  }
}

document.querySelectorAll("#diagram .sheet").forEach(centre);
for (const fold of folds) {
  fold.addEventListener("toggle", () => fold.querySelectorAll(".sheet").forEach(centre));
}
addEventListener("click", (event) => reveal(event.target.closest("a")?.getAttribute("href") ?? ""));
addEventListener("hashchange", () => reveal(location.hash));
reveal(location.hash);

const button = document.querySelector("#sheets button");
if (button) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const open = button.textContent === "Open all";
    for (const fold of document.querySelectorAll("#sheets details")) fold.open = open;
    button.textContent = open ? "Close all" : "Open all";
  });
}

let shut = [];
addEventListener("beforeprint", () => {
  shut = folds.filter((fold) => !fold.open);
  for (const fold of shut) fold.open = true;
});
addEventListener("afterprint", () => {
  for (const fold of shut) fold.open = false;
});
