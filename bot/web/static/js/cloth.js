// The empty board: frame, felt, points and trays.

import { svg } from "./dom.js";
import * as at from "./geometry.js";

export function cloth() {
  const height = at.BOTTOM - at.TOP;
  const trayHeight = 15 * at.SLAB + 8;
  const tray = { x: at.TRAY_X - at.TRAY_WIDTH / 2, width: at.TRAY_WIDTH, height: trayHeight, rx: 5 };
  const halves = (name) =>
    [at.LEFT, at.RIGHT].map((x) => svg(name, { x, y: at.TOP, width: at.HALF_WIDTH, height, rx: 3 }));
  return svg(
    "g",
    {},
    svg("rect.frame", { width: at.WIDTH, height: at.HEIGHT, rx: 16 }),
    svg("rect.bevel", { x: 2, y: 2, width: at.WIDTH - 4, height: at.HEIGHT - 4, rx: 14 }),
    svg("line.seam", { x1: at.BAR_X, x2: at.BAR_X, y2: at.HEIGHT }),
    [0.2, 0.8].map((part) => svg("rect.hinge", { x: at.BAR_X - 7, y: part * at.HEIGHT - 20, width: 14, height: 40, rx: 3 })),
    halves("rect.felt"),
    Array.from({ length: 24 }, (_, index) => point(index + 1)),
    halves("rect.rim"),
    [at.TOP, at.BOTTOM - trayHeight].map((y) => svg("rect.tray", { ...tray, y })),
  );
}

function point(number) {
  const { x, y, way } = at.column("near", number);
  const half = at.POINT_WIDTH / 2 - 2;
  const outline = `M${x - half} ${y}L${x} ${y + way * at.POINT_HEIGHT}L${x + half} ${y}z`;
  return [
    svg(number % 2 ? "path.point.odd" : "path.point.even", { d: outline }),
    svg("text.number", { x, y: y - way * 14 }, number),
  ];
}
