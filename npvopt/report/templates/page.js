"use strict";
const MOST_ROWS_PRINTED = 600;
const ROWS_AT_A_TIME = 200;
// The choice of a plan, which a click on a figure makes too. Such a page has no other before it.
const planChoice = () => document.querySelector(".choice select");

function crowded(plot) {
  const boxes = [...plot.querySelectorAll(".xtick text")].map((label) => label.getBoundingClientRect());
  boxes.sort((a, b) => a.left - b.left);
  return boxes.some((box, index) => index > 0 && box.left < boxes[index - 1].right + 6);
}

function fit(table) {
  table.classList.remove("stacked");
  if (!table.tHead || table.offsetWidth <= table.parentElement.clientWidth + 1) return;
  const titles = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  for (const cell of table.querySelectorAll("td")) cell.dataset.label = titles[cell.cellIndex];
  table.classList.add("stacked");
}

function draw(figure) {
  const plot = figure.querySelector(".plot");
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const ring = data.find((trace) => trace.meta === "chosen");
  if (ring) {
    const points = data.find((trace) => trace.customdata);
    ring.x = [points.x[planChoice().selectedIndex]];
    ring.y = [points.y[planChoice().selectedIndex]];
  }
  layout.width = plot.clientWidth;
  const narrow = layout.width < 400;
  if (narrow) {
    Object.assign(layout.legend, { x: 1, xanchor: "right", font: { size: 11 } });
    for (const { marker } of data) if (Array.isArray(marker?.size)) marker.size = marker.size.map((size) => 0.6 * size);
  }
  Plotly.newPlot(plot, data, layout, {
    displaylogo: false,
    modeBarButtons: [["toImage"]],
    displayModeBar: narrow ? false : "hover",
    toImageButtonOptions: { filename: figure.dataset.name, scale: 2 },
  });
  // Names in capitals or in wide scripts would leave no room for the figure.
  const widest = Math.max(0, ...[...plot.querySelectorAll(".ytick text")].map((label) => label.getBBox().width));
  if (widest > 0.45 * layout.width) Plotly.relayout(plot, { "yaxis.tickfont.size": (11 * 0.45 * layout.width) / widest });
  for (let most = 6; most > 1 && crowded(plot); most--) Plotly.relayout(plot, { "xaxis.nticks": most });
  plot.on("plotly_click", ({ points }) => {
    if (points[0].customdata !== undefined) choose(planChoice(), points[0].customdata);
  });
}

function drawResized() {
  document.querySelectorAll(".table > table, details[open] > table").forEach(fit);
  for (const figure of document.querySelectorAll("figure")) {
    const plot = figure.querySelector(".plot");
    if (plot.layout?.width !== plot.clientWidth) draw(figure);
  }
}

// A long table holds its rows as JSON, and draws the first of those that hold every word sought.
function page(details, count) {
  details.rows ??= JSON.parse(details.querySelector("script").textContent);
  details.texts ??= details.rows.map((cells) => cells.join(" ").toLowerCase());
  const sought = details.querySelector("input").value.toLowerCase().split(/\s+/);
  const found = details.rows.filter((_, index) => sought.every((word) => details.texts[index].includes(word)));
  const table = details.querySelector("table");
  const titles = table.tHead?.rows[0].cells;
  table.tBodies[0].replaceChildren();
  for (const texts of found.slice(0, count)) {
    const row = table.tBodies[0].insertRow();
    texts.forEach((text, column) => {
      const cell = row.insertCell();
      cell.textContent = text;
      cell.toggleAttribute("data-r", Boolean(titles?.[column].hasAttribute("data-r")));
      cell.classList.toggle("long", text.length > 14);
    });
  }
  const shown = Math.min(count, found.length);
  details.querySelector(".note").textContent = `${shown.toLocaleString("en")} of ${found.length.toLocaleString("en")} rows.`;
  const more = details.querySelector("button");
  more.hidden = shown === found.length;
  more.onclick = () => page(details, count + ROWS_AT_A_TIME);
  fit(table);
}

function choose(select, index) {
  const choice = select.closest(".choice");
  const panel = choice.querySelector(".panel");
  select.selectedIndex = index;
  panel.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  panel.replaceChildren(choice.querySelectorAll(":scope > template")[index].content.cloneNode(true));
  drawResized();
  // Not during the click that plotly is still handling.
  document.querySelectorAll('figure[data-name="frontier"]').forEach((figure) => setTimeout(draw, 0, figure));
}

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")].filter((each) => each.dataset.rows <= MOST_ROWS_PRINTED);
  unfolded.forEach((each) => (each.open = true));
  document.body.classList.add("printing");
  drawResized();
});
addEventListener("afterprint", () => {
  unfolded.forEach((each) => (each.open = false));
  document.body.classList.remove("printing");
  drawResized();
});

let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(drawResized, 100);
});
document.addEventListener("toggle", ({ target }) => {
  if (target.matches(".paged[open]")) page(target, ROWS_AT_A_TIME);
  drawResized();
}, true);
document.addEventListener("input", ({ target }) => {
  if (target.matches(".paged input")) page(target.parentElement, ROWS_AT_A_TIME);
});
document.addEventListener("change", ({ target }) => {
  if (target.matches(".choice select")) choose(target, target.selectedIndex);
});
drawResized();
