"use strict";
const MOST_ROWS_PRINTED = 600;
const select = document.querySelector(".choice select");

function draw(figure) {
  const plot = figure.querySelector(".plot");
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const ring = data.find((trace) => trace.meta === "chosen");
  if (ring) {
    const points = data.find((trace) => trace.customdata);
    [ring.x, ring.y] = [[points.x[select.selectedIndex]], [points.y[select.selectedIndex]]];
  }
  layout.width = plot.clientWidth;
  Plotly.newPlot(plot, data, layout, {
    displaylogo: false,
    modeBarButtons: [["toImage"]],
    displayModeBar: layout.width > 400 ? "hover" : false,
    toImageButtonOptions: { filename: figure.dataset.name, scale: 2 },
  });
  plot.on("plotly_click", ({ points }) => {
    if (points[0].customdata !== undefined) choose(points[0].customdata);
  });
}

function drawResized() {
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
select?.addEventListener("change", () => choose(select.selectedIndex));
drawResized();
