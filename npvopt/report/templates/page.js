"use strict";
const MOST_ROWS_PRINTED = 600;
// A page has at most one choice: of a plan, or of a system.
const select = document.querySelector(".choice select");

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
    [ring.x, ring.y] = [[points.x[select.selectedIndex]], [points.y[select.selectedIndex]]];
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
    if (points[0].customdata !== undefined) choose(points[0].customdata);
  });
}

function drawResized() {
  document.querySelectorAll(".table > table, details[open] > table").forEach(fit);
  for (const figure of document.querySelectorAll("figure")) {
    const plot = figure.querySelector(".plot");
    if (plot.layout?.width !== plot.clientWidth) draw(figure);
  }
}

function choose(index) {
  const panel = document.querySelector(".panel");
  select.selectedIndex = index;
  panel.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  panel.replaceChildren(document.querySelectorAll(".choice template")[index].content.cloneNode(true));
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
document.addEventListener("toggle", drawResized, true);
select?.addEventListener("change", () => choose(select.selectedIndex));
drawResized();
